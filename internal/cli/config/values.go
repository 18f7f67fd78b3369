package config

import (
	"errors"
	"flag"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"
)

// This file has the kinds of value that package flag lacks. Their String methods
// allow for a nil pointer, because flag calls them on a zero value too.

// Choice is a flag.Value for a bool that has a word for each state.
type Choice struct {
	Value   *bool
	No, Yes string
}

func (c Choice) String() string {
	if c.Value != nil && *c.Value {
		return c.Yes
	}
	return c.No
}

// Set implements flag.Value.
func (c Choice) Set(s string) error {
	if s != c.No && s != c.Yes {
		return fmt.Errorf("it must be %s or %s", c.No, c.Yes)
	}
	*c.Value = s == c.Yes
	return nil
}

const day = 24 * time.Hour

// Seconds is a flag.Value for a duration, which may also be a bare number of seconds, as OMA gives them.
type Seconds struct{ Value *time.Duration }

func (s Seconds) String() string {
	if s.Value == nil {
		return "0s"
	}
	if *s.Value > 0 && *s.Value%day == 0 {
		return fmt.Sprintf("%dd", *s.Value/day)
	}
	return s.Value.String()
}

// Set implements flag.Value.
func (s Seconds) Set(text string) error {
	if _, err := strconv.ParseUint(text, 10, 32); err == nil {
		text += "s"
	}
	// ParseDuration knows no days.
	if days, err := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 16); err == nil {
		text = fmt.Sprint(24*days, "h")
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		return errors.New("it must be a time such as 90s, 5m, 12h or 30d")
	}
	*s.Value = d
	return nil
}

// megabytes is a flag.Value for a size that is given in megabytes and kept in bytes.
type megabytes struct{ bytes *int64 }

func (m megabytes) String() string {
	if m.bytes == nil {
		return "0"
	}
	return strconv.FormatInt(*m.bytes/1e6, 10)
}

func (m megabytes) Set(s string) error {
	n, err := strconv.ParseUint(s, 10, 40)
	if err != nil {
		return errors.New("it must be a whole number")
	}
	*m.bytes = int64(n) * 1e6
	return nil
}

// ip is a flag.Value for an IP address. An empty value is none.
type ip struct{ addr *netip.Addr }

func (i ip) String() string {
	if i.addr == nil || !i.addr.IsValid() {
		return ""
	}
	return i.addr.String()
}

func (i ip) Set(s string) error {
	if err := i.addr.UnmarshalText([]byte(s)); err != nil {
		return errors.New("it must be an IP address such as 203.0.113.7, with no name or port")
	}
	return nil
}

// list is a flag.Value for items with commas or spaces between them. A new value replaces the old.
type list struct{ value *[]string }

func (l list) String() string {
	if l.value == nil {
		return ""
	}
	return strings.Join(*l.value, ",")
}

func (l list) Set(s string) error {
	*l.value = items(s)
	return nil
}

// phrases is a list whose items may hold spaces, so only commas separate them.
type phrases struct{ list }

func (p phrases) Set(s string) error {
	*p.value = nil
	for item := range strings.SplitSeq(s, ",") {
		item = strings.TrimSpace(item)
		if item != "" {
			*p.value = append(*p.value, item)
		}
	}
	return nil
}

func items(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return r == ',' || r == ' ' })
}

// eachItem defines a flag whose value is a list. It may be given more than once, and each time adds its items.
func eachItem(fs *flag.FlagSet, name, usage string, add func(item string) error) {
	fs.Func(name, usage, func(text string) error {
		for _, item := range items(text) {
			if err := add(item); err != nil {
				return err
			}
		}
		return nil
	})
}

// addPrefix returns, for eachItem, a function that adds a network or a single address to a list.
func addPrefix(to *[]netip.Prefix) func(string) error {
	return func(item string) error {
		if addr, err := netip.ParseAddr(item); err == nil {
			*to = append(*to, netip.PrefixFrom(addr, addr.BitLen()))
			return nil
		}
		prefix, err := netip.ParsePrefix(item)
		if err != nil {
			return errors.New("each must be an IP address, or a network such as 192.0.2.0/24")
		}
		*to = append(*to, prefix)
		return nil
	}
}
