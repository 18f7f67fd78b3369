package store

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const (
	maxDisplayName = 80
	maxMembers     = 5000
)

var (
	// Names become the user part of SIP addresses, so they need no escaping there.
	validName = regexp.MustCompile(`^[a-z0-9][a-z0-9._-]{0,63}$`)
	// These are the user parts of the addresses that the server makes itself.
	reservedName = regexp.MustCompile(`^(anonymous(-[0-9]+)?|conference|s-[a-z2-7]{16})$`)
	validTel     = regexp.MustCompile(`^\+[0-9]{3,15}$`)
	validSIP     = regexp.MustCompile(`^sips?:[\w.+-]{1,64}@[\w.:\[\]-]{1,255}(;[\w=.-]{1,64}){0,4}$`)
)

// The values that a user's or a group's fields may have.
var (
	validRoles   = []pocserver.Role{pocserver.RoleMember, pocserver.RoleDispatcher, pocserver.RoleAdmin}
	validKeyings = []pocserver.Keying{"", pocserver.KeyingDTMF, pocserver.KeyingVoice}
	validKinds   = []pocserver.Kind{pocserver.Dispatch, pocserver.Prearranged, pocserver.Chat}
	validQoEs    = []pocserver.QoE{"", pocserver.QoEBasic, pocserver.QoEPremium, pocserver.QoEProfessional, pocserver.QoEGovernment}
)

// InvalidError says what is wrong with a value, in words fit to show its author.
type InvalidError string

func (e InvalidError) Error() string { return string(e) }

func invalid(format string, args ...any) error { return InvalidError(fmt.Sprintf(format, args...)) }

// Name returns a user's or group's name as it is stored: case and outer spaces do not count.
func Name(typed string) string { return strings.ToLower(strings.TrimSpace(typed)) }

func checkNames(kind, name, display string) error {
	switch {
	case !validName.MatchString(name):
		return invalid("the %s name %q must be 1 to 64 letters a-z, digits, dots, hyphens or underscores, "+
			"starting with a letter or digit", kind, name)
	case reservedName.MatchString(name):
		return invalid("the name %q is reserved", name)
	case utf8.RuneCountInString(display) > maxDisplayName:
		return invalid("the display name of %q is longer than %d characters", name, maxDisplayName)
	case !utf8.ValidString(display) || strings.ContainsFunc(display, unicode.IsControl):
		return invalid("the display name of %q must be one line of text", name)
	}
	return nil
}

func checkUser(u pocserver.User) error {
	switch {
	case !slices.Contains(validRoles, u.Role):
		return invalid("the role %q must be member, dispatcher or admin", u.Role)
	case !slices.Contains(validKeyings, u.Keying):
		return invalid("the keying %q must be dtmf or voice", u.Keying)
	case u.Tel != "" && !validTel.MatchString(u.Tel):
		return invalid("the telephone number %q must be + and 3 to 15 digits", u.Tel)
	}
	return checkNames("user", u.Name, u.DisplayName)
}

func checkGroup(g pocserver.Group) error {
	negative := func(d *time.Duration) bool { return d != nil && *d < 0 }
	// The store keeps milliseconds. A shorter limit would be stored as 0, which means no limit.
	tiny := func(d *time.Duration) bool { return d != nil && *d > 0 && *d < time.Millisecond }
	remaining := g.Policy.RemainingParticipants
	switch {
	case !slices.Contains(validKinds, g.Kind):
		return invalid("the kind %q must be dispatch, prearranged or chat", g.Kind)
	case !slices.Contains(validQoEs, g.QoE):
		return invalid("the QoE profile %q must be basic, premium, professional or government", g.QoE)
	case g.Upstream != "" && !validSIP.MatchString(g.Upstream):
		return invalid("the upstream address %q must look like sip:group@domain", g.Upstream)
	case remaining != nil && *remaining != 0 && *remaining != 1:
		return invalid("the number of remaining participants must be 0 or 1")
	case negative(g.Policy.MaxLength) || negative(g.Policy.Inactivity):
		return invalid("a time limit cannot be negative")
	case tiny(g.Policy.MaxLength) || tiny(g.Policy.Inactivity):
		return invalid("a time limit must be 0, or at least a millisecond")
	case len(g.Members) > maxMembers:
		return invalid("the group %q has more than %d members", g.Name, maxMembers)
	}
	for user, rights := range g.Members {
		if rights.Priority > tbcp.PriorityPreemptive {
			return invalid("the priority of %q must be 1, 2 or 3", user)
		}
	}
	return checkNames("group", g.Name, g.DisplayName)
}
