package config

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"
)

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

type ip struct{ addr *netip.Addr }

func (i ip) String() string {
	if i.addr == nil || !i.addr.IsValid() {
		return ""
	}
	return i.addr.String()
}

func (i ip) Set(s string) error {
	if i.addr.UnmarshalText([]byte(s)) != nil {
		return errors.New("it must be an IP address such as 203.0.113.7, with no name or port")
	}
	return nil
}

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

// phrases is a list whose items may hold spaces.
type phrases struct{ list }

func (p phrases) Set(s string) error {
	*p.value = nil
	for item := range strings.SplitSeq(s, ",") {
		if item = strings.TrimSpace(item); item != "" {
			*p.value = append(*p.value, item)
		}
	}
	return nil
}

func items(s string) []string {
	return strings.FieldsFunc(s, func(r rune) bool { return r == ',' || r == ' ' })
}
