package api

import "github.com/talkburst/talkburst/internal/service"

// commands gives the command that each operation of openapi.yaml uses. The guard checks it before
// it reads the body, and refuses an operation that is not listed. The document's x-scope and
// x-token only describe the command's rule to its readers.
var commands = map[string]service.Command{
	"listUsers":      service.ReadDirectory,
	"getUser":        service.ReadDirectory,
	"listGroups":     service.ReadDirectory,
	"getGroup":       service.ReadDirectory,
	"createUser":     service.AddUser,
	"changeUser":     service.ChangeUser,
	"deleteUser":     service.DeleteUser,
	"createGroup":    service.AddGroup,
	"changeGroup":    service.ChangeGroup,
	"putMember":      service.ChangeGroup,
	"deleteMember":   service.ChangeGroup,
	"deleteGroup":    service.DeleteGroup,
	"mintToken":      service.MintToken,
	"listWebhooks":   service.ManageWebhooks,
	"createWebhook":  service.ManageWebhooks,
	"deleteWebhook":  service.ManageWebhooks,
	"listDeliveries": service.ManageWebhooks,

	"startSession":        service.CallForUser,
	"listSessions":        service.WatchSessions,
	"getSession":          service.WatchSessions,
	"listParticipants":    service.WatchSessions,
	"getFloor":            service.WatchSessions,
	"invite":              service.Invite,
	"expel":               service.Expel,
	"expelOne":            service.Expel,
	"releaseSession":      service.Expel,
	"takeFloor":           service.TakeFloor,
	"alert":               service.Alert,
	"transfer":            service.Transfer,
	"patchSessions":       service.Patch,
	"unpatch":             service.Unpatch,
	"announce":            service.Announce,
	"announceToIncident":  service.Announce,
	"sendUserMessage":     service.SendToUser,
	"sendGroupMessage":    service.SendToGroup,
	"sendIncidentMessage": service.SendToGroup,
	"sendMessage":         service.SendToGroup,

	"listEmergencies":      service.ListEmergencies,
	"acknowledgeEmergency": service.AcknowledgeEmergency,
	"clearEmergency":       service.ClearEmergency,

	"listIncidents":  service.ReadIncidents,
	"getIncident":    service.ReadIncidents,
	"openIncident":   service.OpenIncident,
	"changeIncident": service.ChangeIncident,
	"closeIncident":  service.CloseIncident,
	"getTimeline":    service.ReadTimeline,

	"listActivity": service.SearchActivity,
	"getRecording": service.PlayRecording,
	"listHistory":  service.ReadHistory,
	"listEvents":   service.ReadFeed,
	"streamEvents": service.ReadFeed,
}
