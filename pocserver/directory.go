package pocserver

import (
	"cmp"
	"maps"
	"slices"

	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// Directory holds the users and groups, by name. A Directory given to a Server
// must not be changed afterwards: build a new one and call SetDirectory.
type Directory struct {
	Users  map[string]User
	Groups map[string]Group
}

// User is someone who may take part in sessions.
type User struct {
	Name        string // in lower case; the user part of their PoC Address
	DisplayName string
	Role        Role
	Tel         string // a global number such as +15555550100, or empty
	Keying      Keying
	// ResourcePriority allows calls that are admitted ahead of others.
	ResourcePriority bool
}

// Role says which pages a user may open. Rights in a session come from the group.
type Role string

// The roles.
const (
	RoleMember     Role = "member"
	RoleDispatcher Role = "dispatcher"
	RoleAdmin      Role = "admin"
)

// Keying is how a user asks for the floor from a SIP phone that has no TBCP.
type Keying string

// The ways of keying. The zero value means KeyingDTMF.
const (
	KeyingDTMF  Keying = "dtmf"
	KeyingVoice Keying = "voice"
)

// Kind is the kind of a session, and of the group it belongs to.
type Kind string

// The kinds. The first two have no group.
const (
	OneToOne    Kind = "1-1"
	AdHoc       Kind = "adhoc"
	Prearranged Kind = "prearranged"
	Chat        Kind = "chat"
	Dispatch    Kind = "dispatch"
)

// Group is a PoC Group.
type Group struct {
	Name        string // in lower case; the user part of the group's address
	DisplayName string
	Kind        Kind
	Members     map[string]Rights // by user name
	QoE         QoE               // the lowest profile a caller may offer, if set
	Policy      PolicyOverride
	// FleetHearsFleet lets the members of a dispatch group hear each other.
	FleetHearsFleet bool
	// StandbyTakeover offers a lost dispatcher's role to another before releasing.
	StandbyTakeover bool
	// Record keeps the speech of sessions that start from now on.
	Record bool
	// Incident, on a chat group, is a CAD system's id for it. Such a group calls
	// its members in, and its session has no limit of time or numbers.
	Incident string
	// Upstream is the group's SIP address on the PoC server that controls it.
	// It is empty for a group that is controlled here.
	Upstream string
}

// Rights is what one member may do in one group.
type Rights struct {
	Dispatcher bool // may hold the dispatcher role
	Anonymous  bool // may take part under an alias
	Invite     bool // may add participants
	Expel      bool // may remove participants
	ListenOnly bool
	// Priority is the highest the member may ask for. Zero means normal.
	Priority tbcp.Priority
}

// QoE is a quality-of-experience profile.
type QoE string

// The profiles, lowest first.
const (
	QoEBasic        QoE = "basic"
	QoEPremium      QoE = "premium"
	QoEProfessional QoE = "professional"
	QoEGovernment   QoE = "government"
)

// level orders profiles. It is -1 for one that is unknown.
func (q QoE) level() int {
	return slices.Index([]QoE{QoEBasic, QoEPremium, QoEProfessional, QoEGovernment}, q)
}

// Dispatches reports whether a user looks after a group: as one of a dispatch
// group's dispatchers, or as a member of another kind whose role is dispatcher.
func (d *Directory) Dispatches(user, group string) bool {
	g := d.Groups[group]
	rights, member := g.Members[user]
	if g.Kind == Dispatch {
		return rights.Dispatcher
	}
	return member && d.Users[user].Role == RoleDispatcher
}

// Attends reports whether a group's emergencies go to a user. They go to the group's
// dispatchers. If it has none, they go to every dispatcher and administrator, so that none is unseen.
func (d *Directory) Attends(user, group string) bool {
	if d.Dispatches(user, group) || IsOperator(user) {
		return true
	}
	if role := d.Users[user].Role; role != RoleDispatcher && role != RoleAdmin {
		return false
	}
	for member := range d.Groups[group].Members {
		if d.Dispatches(member, group) {
			return false
		}
	}
	return true
}

func (g Group) title() string { return cmp.Or(g.DisplayName, g.Name) }

func (g Group) has(user string) bool {
	_, member := g.Members[user]
	return member
}

// dispatchers returns, in order, the members who may hold a dispatch group's role. Other kinds of group have none.
func (g Group) dispatchers() []string {
	return slices.DeleteFunc(g.memberNames(), func(user string) bool { return !g.hasDispatcher(user) })
}

// units returns, in order, the members who are not among dispatchers.
func (g Group) units() []string { return slices.DeleteFunc(g.memberNames(), g.hasDispatcher) }

func (g Group) hasDispatcher(user string) bool {
	return g.Kind == Dispatch && g.Members[user].Dispatcher
}

func (g Group) memberNames() []string { return slices.Sorted(maps.Keys(g.Members)) }
