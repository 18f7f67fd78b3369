openapi: 3.0.3
info:
  title: Talkburst
  version: "1"
  description: |
    Push-to-talk for CAD systems. Send an API key as a bearer credential; `x-scope` names the scope that an
    operation needs. Operations with `x-token` also take a user's token that has the rights listed there, and
    then reach only the groups that the token covers and its user dispatches.

    Someone anonymous appears only under an alias. Errors are RFC 9457 problems. Later releases may add fields,
    event types, causes and problem codes.
servers:
  - url: /api/v1
security:
  - bearer: []
paths:
  /users:
    get:
      operationId: listUsers
      summary: List users
      x-scope: read
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/UserPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
    post:
      operationId: createUser
      summary: Add a user
      description: Making or changing an administrator needs the scope `admin` too.
      x-scope: directory
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/NewUser'}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/User'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /users/{user}:
    parameters: [{$ref: '#/components/parameters/user'}]
    get:
      operationId: getUser
      summary: Get a user
      x-scope: read
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/User'}}}}
        default: {$ref: '#/components/responses/Problem'}
    patch:
      operationId: changeUser
      summary: Change a user. Disabling ends their connections at once.
      x-scope: directory
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/UserChange'}}}}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/User'}}}}
        default: {$ref: '#/components/responses/Problem'}
    delete:
      operationId: deleteUser
      summary: Remove a user
      x-scope: directory
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /users/{user}/messages:
    parameters: [{$ref: '#/components/parameters/user'}]
    post:
      operationId: sendUserMessage
      summary: Send a private text message to a user
      x-scope: calls
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/MessageText'}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/Message'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /groups:
    get:
      operationId: listGroups
      summary: List groups
      x-scope: read
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/GroupPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
    post:
      operationId: createGroup
      summary: Add a group
      x-scope: directory
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/NewGroup'}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/Group'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /groups/{group}:
    parameters: [{$ref: '#/components/parameters/group'}]
    get:
      operationId: getGroup
      summary: Get a group
      x-scope: read
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/Group'}}}}
        default: {$ref: '#/components/responses/Problem'}
    patch:
      operationId: changeGroup
      summary: Change a group. It acts on running calls at once.
      x-scope: directory
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/GroupChange'}}}}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/Group'}}}}
        default: {$ref: '#/components/responses/Problem'}
    delete:
      operationId: deleteGroup
      summary: Remove a group and end its calls
      x-scope: directory
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /groups/{group}/members/{user}:
    parameters: [{$ref: '#/components/parameters/group'}, {$ref: '#/components/parameters/user'}]
    put:
      operationId: putMember
      summary: Add a member, or change their rights
      x-scope: directory
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Rights'}}}}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/Group'}}}}
        default: {$ref: '#/components/responses/Problem'}
    delete:
      operationId: deleteMember
      summary: Take a member out
      x-scope: directory
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /groups/{group}/messages:
    parameters: [{$ref: '#/components/parameters/group'}]
    post:
      operationId: sendGroupMessage
      summary: Send a text message to a group
      x-scope: calls
      x-token: [dispatch, talk]
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/MessageText'}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/Message'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /groups/{group}/announcements:
    parameters: [{$ref: '#/components/parameters/group'}]
    post:
      operationId: announce
      summary: Play a WAV file to a group
      description: >-
        It asks for the floor at that priority, waits up to a minute for it, and is answered once it has played. The
        dispatcher and an emergency outrank it. The sound may last as long as the talk limit, and two minutes at most.
        An open incident's id may stand for its group. An id that names both a group and an open incident is refused
        with 409 `ambiguous`, unless `groupOnly` is set.
      x-scope: calls
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
        - {$ref: '#/components/parameters/priority'}
        - {$ref: '#/components/parameters/talker'}
        - {name: groupOnly, in: query, description: Never take the id for an incident's, schema: {type: boolean}}
      requestBody: {required: true, content: {audio/wav: {schema: {type: string, format: binary}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/Announcement'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /sessions:
    get:
      operationId: listSessions
      summary: List running sessions
      x-scope: read
      x-token: [dispatch]
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
        - {$ref: '#/components/parameters/groupFilter'}
        - {$ref: '#/components/parameters/incidentFilter'}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/SessionPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
    post:
      operationId: startSession
      summary: Start a call from a user's connected page
      description: A dispatch session needs a dispatcher whose console is connected. Unless it is for an entire dispatch group or a chat, the answer comes when someone picks up.
      x-scope: calls
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/NewSession'}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/Session'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /sessions/{session}:
    parameters: [{$ref: '#/components/parameters/session'}]
    get:
      operationId: getSession
      summary: Get a running session
      x-scope: read
      x-token: [dispatch]
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/Session'}}}}
        default: {$ref: '#/components/responses/Problem'}
    delete:
      operationId: releaseSession
      summary: Release everyone
      x-scope: calls
      x-token: [dispatch, expel]
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /sessions/{session}/participants:
    parameters: [{$ref: '#/components/parameters/session'}]
    get:
      operationId: listParticipants
      summary: List who is in a session
      x-scope: read
      x-token: [dispatch]
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/ParticipantPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
    post:
      operationId: invite
      summary: Invite users, or bring back ones who were expelled
      x-scope: calls
      x-token: [dispatch, invite]
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Invitees'}}}}
      responses:
        '202': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /sessions/{session}/participants/{participant}:
    parameters: [{$ref: '#/components/parameters/session'}, {$ref: '#/components/parameters/participant'}]
    delete:
      operationId: expelOne
      summary: Expel one participant
      x-scope: calls
      x-token: [dispatch, expel]
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /sessions/{session}/expel:
    parameters: [{$ref: '#/components/parameters/session'}]
    post:
      operationId: expel
      summary: Expel a list, all who are anonymous, or all
      x-scope: calls
      x-token: [dispatch, expel]
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Expulsion'}}}}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/ParticipantPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /sessions/{session}/floor:
    parameters: [{$ref: '#/components/parameters/session'}]
    get:
      operationId: getFloor
      summary: Get the talker and the queue
      x-scope: read
      x-token: [dispatch]
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/Floor'}}}}
        default: {$ref: '#/components/responses/Problem'}
    delete:
      operationId: takeFloor
      summary: Cut off whoever is talking
      x-scope: calls
      x-token: [dispatch, expel]
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /sessions/{session}/alert:
    parameters: [{$ref: '#/components/parameters/session'}]
    post:
      operationId: alert
      summary: Play the alert tone
      x-scope: calls
      x-token: [dispatch]
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /sessions/{session}/transfer:
    parameters: [{$ref: '#/components/parameters/session'}]
    post:
      operationId: transfer
      summary: Hand over the dispatcher's role
      x-scope: calls
      x-token: [dispatch]
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Handover'}}}}
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /sessions/{session}/patch:
    parameters: [{$ref: '#/components/parameters/session'}]
    put:
      operationId: patchSessions
      summary: Patch a session to others
      x-scope: calls
      x-token: [dispatch]
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/Patch'}}}}
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
    delete:
      operationId: unpatch
      summary: Take a session's patch apart
      x-scope: calls
      x-token: [dispatch]
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /messages:
    post:
      operationId: sendMessage
      summary: Send a text message
      description: >-
        An id that names an open incident and also a user or a group is refused with 409 `ambiguous`. The `messages`
        routes of users, groups and incidents name the kind, so they are never ambiguous.
      x-scope: calls
      x-token: [dispatch, talk]
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/NewMessage'}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/Message'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /emergencies:
    get:
      operationId: listEmergencies
      summary: List the active emergencies
      description: An id below 0 marks an emergency that could not be stored yet. It cannot be acknowledged or cleared.
      x-scope: read
      x-token: [dispatch]
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/EmergencyPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /emergencies/{emergency}/acknowledge:
    parameters: [{$ref: '#/components/parameters/emergency'}]
    post:
      operationId: acknowledgeEmergency
      summary: Take an emergency on
      x-scope: calls
      x-token: [dispatch]
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /emergencies/{emergency}/clear:
    parameters: [{$ref: '#/components/parameters/emergency'}]
    post:
      operationId: clearEmergency
      summary: End an emergency that has been acknowledged
      x-scope: calls
      x-token: [dispatch]
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /history:
    get:
      operationId: listHistory
      summary: List calls, newest first
      x-scope: read
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/CallPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /activity:
    get:
      operationId: listActivity
      summary: Search bursts, messages and emergencies, newest first
      x-scope: recordings
      x-token: [dispatch]
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
        - {$ref: '#/components/parameters/groupFilter'}
        - {$ref: '#/components/parameters/incidentFilter'}
        - {name: kind, in: query, schema: {$ref: '#/components/schemas/EntryKind'}}
        - {name: unit, in: query, description: Part of a name or an alias, schema: {type: string, maxLength: 80}}
        - {name: from, in: query, schema: {type: string, format: date-time}}
        - {name: to, in: query, schema: {type: string, format: date-time}}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/EntryPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /recordings/{recording}:
    parameters: [{$ref: '#/components/parameters/recording'}]
    get:
      operationId: getRecording
      summary: Get a burst's sound
      x-scope: recordings
      x-token: [dispatch]
      parameters:
        - {name: live, in: query, description: "Leave out what the talker's page supplied afterwards", schema: {type: boolean}}
      responses:
        '200': {description: 16-bit mono at 16 kHz, content: {audio/wav: {schema: {type: string, format: binary}}}}
        default: {$ref: '#/components/responses/Problem'}
  /incidents:
    get:
      operationId: listIncidents
      summary: List incidents, newest first
      x-scope: incidents
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
        - {name: open, in: query, description: Leave out those that are closed, schema: {type: boolean}}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/IncidentPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
    post:
      operationId: openIncident
      summary: Open a talk group for an incident, and call its units in
      description: One that was closed is opened again, and its timeline goes on.
      x-scope: incidents
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/NewIncident'}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/Incident'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /incidents/{incident}:
    parameters: [{$ref: '#/components/parameters/incident'}]
    get:
      operationId: getIncident
      summary: Get an incident
      x-scope: incidents
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/Incident'}}}}
        default: {$ref: '#/components/responses/Problem'}
    patch:
      operationId: changeIncident
      summary: Change an open incident, and so who is in its call
      x-scope: incidents
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/IncidentChange'}}}}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/Incident'}}}}
        default: {$ref: '#/components/responses/Problem'}
    delete:
      operationId: closeIncident
      summary: Close an incident and release its call
      description: It is refused while the incident has an emergency that is not cleared.
      x-scope: incidents
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /incidents/{incident}/messages:
    parameters: [{$ref: '#/components/parameters/incident'}]
    post:
      operationId: sendIncidentMessage
      summary: Send a text message to an open incident
      x-scope: calls
      x-token: [dispatch, talk]
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/MessageText'}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/Message'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /incidents/{incident}/announcements:
    parameters: [{$ref: '#/components/parameters/incident'}]
    post:
      operationId: announceToIncident
      summary: Play a WAV file to an open incident
      description: It plays as a group's announcement does.
      x-scope: calls
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
        - {$ref: '#/components/parameters/priority'}
        - {$ref: '#/components/parameters/talker'}
      requestBody: {required: true, content: {audio/wav: {schema: {type: string, format: binary}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/Announcement'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /incidents/{incident}/timeline:
    parameters: [{$ref: '#/components/parameters/incident'}]
    get:
      operationId: getTimeline
      summary: Get an incident's bursts, messages and emergencies, oldest first
      x-scope: recordings
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
        - {name: audio, in: query, description: 'Put the sound in each entry too. A page then ends after about 16 MB.', schema: {type: boolean}}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/EntryPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /tokens:
    post:
      operationId: mintToken
      summary: Mint a token for a user's page
      description: A token only narrows what the directory allows its user. It works from the origins of the key that minted it.
      x-scope: tokens
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/NewToken'}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/Token'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /events:
    get:
      operationId: listEvents
      summary: List events, oldest first
      description: >-
        With no cursor it starts at the oldest that is kept. `nextCursor` is always given, to poll with.
        A cursor gets 410 `cursor-expired` if the events after it are no longer kept, or if its event was lost when a
        backup was restored.
      x-scope: read
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/EventPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /events/stream:
    get:
      operationId: streamEvents
      summary: Follow events, as server-sent events
      description: With no cursor it starts from now. Each has its cursor as `id`, and an Event as `data`. A cursor that `/events` refuses gets 410 here too.
      x-scope: read
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {name: Last-Event-ID, in: header, description: Overrules the cursor, schema: {type: string, maxLength: 100}}
      responses:
        '200': {description: A stream, content: {text/event-stream: {schema: {type: string}}}}
        default: {$ref: '#/components/responses/Problem'}
  /webhooks:
    get:
      operationId: listWebhooks
      summary: List webhooks
      x-scope: admin
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/WebhookPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
    post:
      operationId: createWebhook
      summary: Post each later Event to a URL, signed as Standard Webhooks specifies
      x-scope: admin
      parameters:
        - {$ref: '#/components/parameters/idempotencyKey'}
      requestBody: {required: true, content: {application/json: {schema: {$ref: '#/components/schemas/NewWebhook'}}}}
      responses:
        '201': {description: Created, content: {application/json: {schema: {$ref: '#/components/schemas/Webhook'}}}}
        default: {$ref: '#/components/responses/Problem'}
  /webhooks/{webhook}:
    parameters: [{$ref: '#/components/parameters/webhook'}]
    delete:
      operationId: deleteWebhook
      summary: Remove a webhook
      x-scope: admin
      responses:
        '204': {description: Done}
        default: {$ref: '#/components/responses/Problem'}
  /webhooks/{webhook}/deliveries:
    parameters: [{$ref: '#/components/parameters/webhook'}]
    get:
      operationId: listDeliveries
      summary: List the latest attempts, newest first
      x-scope: admin
      parameters:
        - {$ref: '#/components/parameters/cursor'}
        - {$ref: '#/components/parameters/limit'}
      responses:
        '200': {description: OK, content: {application/json: {schema: {$ref: '#/components/schemas/DeliveryPage'}}}}
        default: {$ref: '#/components/responses/Problem'}
components:
  securitySchemes:
    bearer: {type: http, scheme: bearer}
  responses:
    Problem: {description: A refusal, content: {application/problem+json: {schema: {$ref: '#/components/schemas/Problem'}}}}
  parameters:
    user: {name: user, in: path, required: true, x-go-name: UserID, schema: {type: string, maxLength: 100}}
    group: {name: group, in: path, required: true, x-go-name: GroupID, schema: {type: string, maxLength: 100}}
    session: {name: session, in: path, required: true, x-go-name: SessionID, schema: {type: string, maxLength: 100}}
    participant: {name: participant, in: path, required: true, x-go-name: ParticipantID, schema: {type: string, maxLength: 100}}
    incident: {name: incident, in: path, required: true, x-go-name: IncidentID, schema: {type: string, maxLength: 100}}
    webhook: {name: webhook, in: path, required: true, x-go-name: WebhookID, schema: {type: string, maxLength: 100}}
    emergency: {name: emergency, in: path, required: true, x-go-name: EmergencyID, schema: {type: integer, format: int64}}
    recording: {name: recording, in: path, required: true, x-go-name: RecordingID, schema: {type: integer, format: int64}}
    groupFilter: {name: group, in: query, description: 'A group. If no group has that name, an incident.', schema: {type: string, maxLength: 100}}
    incidentFilter: {name: incident, in: query, description: In place of `group`, schema: {type: string, maxLength: 100}}
    priority: {name: priority, in: query, schema: {$ref: '#/components/schemas/Priority'}}
    talker: {name: name, in: query, description: Shown as the talker, schema: {type: string, pattern: '^[^\x00-\x1f\x7f]{1,80}$'}}
    cursor: {name: cursor, in: query, description: The `nextCursor` of the page before, schema: {type: string, maxLength: 100}}
    limit: {name: limit, in: query, description: 100 if left out, schema: {type: integer, minimum: 1, maximum: 500}}
    idempotencyKey:
      name: Idempotency-Key
      in: header
      description: For 24 hours, the same request under the same key gets the first one's success again, and does nothing. Each API key and each token has keys of its own.
      schema: {type: string, maxLength: 255}
  schemas:
    Problem:
      type: object
      required: [type, title, status, detail, code]
      properties:
        type: {type: string}
        title: {type: string}
        status: {type: integer}
        detail: {type: string, description: 'The cause, in plain words'}
        code: {type: string, description: 'The cause, for programs'}
    Role: {type: string, enum: [member, dispatcher, admin]}
    GroupKind: {type: string, enum: [dispatch, prearranged, chat]}
    Priority: {type: string, enum: [normal, high, preemptive]}
    EntryKind: {type: string, enum: [burst, text, emergency]}
    TokenRight: {type: string, enum: [talk, anonymous, private, invite, expel, dispatch]}
    EventType:
      type: string
      enum: [session.started, session.ended, participant.joined, participant.changed, participant.left, burst.started,
        burst.ended, recording.stored, recording.completed, message.sent, emergency.raised, emergency.located,
        emergency.acknowledged, emergency.cleared, incident.opened, incident.changed, incident.closed]
    Position:
      type: object
      required: [latitude, longitude, accuracy, time]
      properties:
        latitude: {type: number, format: double}
        longitude: {type: number, format: double}
        accuracy: {type: number, format: double, description: 'In metres'}
        time: {type: string, format: date-time}
    Faults:
      type: array
      description: >-
        What a user's page reports to be wrong with its equipment, worst first. It is left out if nothing is reported.
        The codes are microphone-refused, microphone-missing, microphone-waiting, insecure-origin, microphone-muted,
        microphone-silent, sound-blocked, output-missing, output-failed, not-listening, link-weak, link-poor,
        microphone-substitute, output-substitute, pedal-missing, pedal-unfocused and screen-may-sleep. Later releases may add codes.
      items: {type: string}
    User:
      type: object
      required: [id, name, role, disabled, availability]
      properties:
        id: {type: string}
        name: {type: string}
        role: {$ref: '#/components/schemas/Role'}
        tel: {type: string}
        disabled: {type: boolean}
        availability: {type: string, description: 'online, unreachable or offline. It gives away no alias, so it may lag.'}
        faults: {$ref: '#/components/schemas/Faults'}
        position: {$ref: '#/components/schemas/Position'}
    NewUser:
      type: object
      additionalProperties: false
      required: [id]
      properties:
        id: {type: string}
        name: {type: string}
        role: {$ref: '#/components/schemas/Role'}
        tel: {type: string}
    UserChange:
      type: object
      additionalProperties: false
      properties:
        name: {type: string, x-go-type-skip-optional-pointer: false}
        role: {$ref: '#/components/schemas/Role'}
        tel: {type: string, x-go-type-skip-optional-pointer: false}
        disabled: {type: boolean, x-go-type-skip-optional-pointer: false}
    Rights:
      type: object
      additionalProperties: false
      properties:
        dispatcher: {type: boolean}
        anonymous: {type: boolean}
        invite: {type: boolean}
        expel: {type: boolean}
        listenOnly: {type: boolean}
        priority: {$ref: '#/components/schemas/Priority'}
    Members: {type: object, description: By user, maxProperties: 5000, additionalProperties: {$ref: '#/components/schemas/Rights'}}
    Group:
      type: object
      required: [id, name, kind, record, fleetHearsFleet, standbyTakeover, members]
      properties:
        id: {type: string}
        name: {type: string}
        kind: {$ref: '#/components/schemas/GroupKind'}
        record: {type: boolean}
        fleetHearsFleet: {type: boolean}
        standbyTakeover: {type: boolean}
        upstream: {type: string}
        incident: {type: string}
        members: {$ref: '#/components/schemas/Members'}
    NewGroup:
      type: object
      description: Its kind is dispatch unless given.
      additionalProperties: false
      required: [id]
      properties:
        id: {type: string}
        name: {type: string}
        kind: {$ref: '#/components/schemas/GroupKind'}
        record: {type: boolean}
        fleetHearsFleet: {type: boolean}
        standbyTakeover: {type: boolean}
        members: {$ref: '#/components/schemas/Members'}
    GroupChange:
      type: object
      additionalProperties: false
      properties:
        name: {type: string, x-go-type-skip-optional-pointer: false}
        record: {type: boolean, x-go-type-skip-optional-pointer: false}
        fleetHearsFleet: {type: boolean, x-go-type-skip-optional-pointer: false}
        standbyTakeover: {type: boolean, x-go-type-skip-optional-pointer: false}
        members: {$ref: '#/components/schemas/Members'}
    Announcement:
      type: object
      required: [session, seconds]
      properties:
        session: {type: string}
        seconds: {type: number, format: double}
    Identity:
      type: object
      required: [id, name, anonymous]
      properties:
        id: {type: string, description: 'A user''s id, an alias such as anonymous-1, or @ and the name of an API key'}
        name: {type: string}
        anonymous: {type: boolean}
    Participant:
      type: object
      required: [id, name, anonymous, status, dispatcher, standby, talking]
      properties:
        id: {type: string}
        name: {type: string}
        anonymous: {type: boolean}
        status: {type: string, description: 'connected, unresponsive or cannot-hear'}
        dispatcher: {type: boolean}
        standby: {type: boolean}
        talking: {type: boolean}
        queued: {type: integer, description: 'Place in the queue, from 1'}
        faults: {$ref: '#/components/schemas/Faults'}
    Session:
      type: object
      required: [id, kind, started, originator, recorded, participants, calling, expelled]
      properties:
        id: {type: string}
        kind: {type: string, description: 'dispatch, prearranged, chat, adhoc or 1-1'}
        scope: {type: string, description: 'entire-group or sub-group'}
        group: {type: string}
        incident: {type: string}
        announcement: {type: boolean}
        upstream: {type: boolean}
        started: {type: string, format: date-time}
        originator: {$ref: '#/components/schemas/Identity'}
        recorded: {type: boolean}
        participants: {type: integer}
        calling: {type: integer, description: Invitations that are not yet answered}
        expelled: {type: array, items: {$ref: '#/components/schemas/Identity'}}
        patch: {type: string, description: 'The same for all the sessions of a patch'}
    NewSession:
      type: object
      additionalProperties: false
      required: [from]
      properties:
        from: {type: string, description: 'The user who calls'}
        group: {type: string}
        users: {type: array, maxItems: 5000, items: {type: string, maxLength: 100}, description: 'With a dispatch group, the sub-group. With no group, who is called.'}
    Invitees:
      type: object
      additionalProperties: false
      required: [users]
      properties:
        users: {type: array, maxItems: 5000, items: {type: string, maxLength: 100}}
    Expulsion:
      type: object
      additionalProperties: false
      properties:
        participants: {type: array, maxItems: 5000, items: {type: string, maxLength: 100}}
        anonymous: {type: boolean}
        all: {type: boolean}
    Floor:
      type: object
      required: [queue]
      properties:
        talker: {$ref: '#/components/schemas/Identity'}
        queue: {type: array, items: {$ref: '#/components/schemas/Identity'}}
    Handover:
      type: object
      additionalProperties: false
      properties:
        to: {type: string, description: 'The first other dispatcher who answers, if left out'}
    Patch:
      type: object
      additionalProperties: false
      required: [sessions]
      properties:
        sessions: {type: array, maxItems: 16, items: {type: string, maxLength: 100}}
    NewMessage:
      type: object
      additionalProperties: false
      required: [to, text]
      properties:
        to: {type: string, description: 'A user, a group or an open incident'}
        text: {type: string}
    MessageText:
      type: object
      additionalProperties: false
      required: [text]
      properties:
        text: {type: string}
    Message:
      type: object
      required: [time, from, text]
      properties:
        time: {type: string, format: date-time}
        from: {$ref: '#/components/schemas/Identity'}
        group: {type: string}
        incident: {type: string}
        to: {type: string}
        text: {type: string}
    Emergency:
      type: object
      required: [id, group, user, raised]
      properties:
        id: {type: integer, format: int64}
        group: {type: string}
        incident: {type: string}
        user: {$ref: '#/components/schemas/Identity'}
        raised: {type: string, format: date-time}
        position: {$ref: '#/components/schemas/Position'}
        acknowledgedBy: {type: string}
    Stay:
      type: object
      required: [participant, name, joined]
      properties:
        participant: {type: string}
        name: {type: string}
        joined: {type: string, format: date-time}
        departed: {type: string, format: date-time, x-go-type-skip-optional-pointer: false}
        cause: {type: string}
    Call:
      type: object
      required: [id, kind, originator, started, stays]
      properties:
        id: {type: string}
        kind: {type: string}
        scope: {type: string}
        group: {type: string}
        incident: {type: string}
        originator: {type: string}
        started: {type: string, format: date-time}
        ended: {type: string, format: date-time, x-go-type-skip-optional-pointer: false}
        cause: {type: string}
        stays: {type: array, items: {$ref: '#/components/schemas/Stay'}}
    Entry:
      type: object
      required: [id, kind, time, ended, who, name]
      properties:
        id: {type: integer, format: int64}
        kind: {$ref: '#/components/schemas/EntryKind'}
        time: {type: string, format: date-time}
        ended: {type: string, format: date-time}
        session: {type: string}
        group: {type: string}
        incident: {type: string}
        who: {type: string}
        name: {type: string}
        to: {type: string}
        text: {type: string}
        recording: {type: integer, format: int64, description: 'For /recordings, if its sound is kept'}
        received:
          {type: string, format: date-time, x-go-type-skip-optional-pointer: false,
           description: 'When delayed speech reached the server. Its time is when it was spoken.'}
        completed: {type: boolean, description: "The talker's page has supplied sound that listeners did not hear live"}
        audio: {type: string, format: byte, description: 'A WAV file in base64, if asked for'}
    Incident:
      type: object
      required: [id, title, group, units, opened]
      properties:
        id: {type: string}
        title: {type: string}
        group: {type: string}
        units: {type: array, maxItems: 5000, items: {type: string, maxLength: 100}, description: 'Empty once closed'}
        session: {type: string, description: 'Its call, while that runs'}
        opened: {type: string, format: date-time}
        closed: {type: string, format: date-time, x-go-type-skip-optional-pointer: false}
    NewIncident:
      type: object
      additionalProperties: false
      required: [id, units]
      properties:
        id: {type: string, description: 'The CAD system''s own: 1 to 64 letters, digits or . _ : / # -'}
        title: {type: string}
        units: {type: array, maxItems: 5000, items: {type: string, maxLength: 100}, description: 'Users. Those whose role is dispatcher may invite and expel, and get its emergencies.'}
        record: {type: boolean, description: 'True if left out', x-go-type-skip-optional-pointer: false}
        anonymous: {type: boolean, description: 'Whether units may take part under an alias. True if left out.', x-go-type-skip-optional-pointer: false}
    IncidentChange:
      type: object
      additionalProperties: false
      properties:
        title: {type: string, x-go-type-skip-optional-pointer: false}
        units: {type: array, maxItems: 5000, items: {type: string, maxLength: 100}, description: 'All of them'}
    NewToken:
      type: object
      additionalProperties: false
      required: [user]
      properties:
        user: {type: string}
        groups: {type: array, maxItems: 100, items: {type: string, maxLength: 100}, description: 'Without `incidents`, an open incident''s id may stand for its group, and an id that names both is refused with 409 `ambiguous`. If both lists are left out, the token covers all the user''s groups, now and later.'}
        incidents: {type: array, maxItems: 100, items: {type: string, maxLength: 100}, description: 'Open incidents. If this is given, even empty, `groups` names only groups.'}
        rights: {type: array, maxItems: 6, items: {$ref: '#/components/schemas/TokenRight'}, description: 'All, if left out. With none, the user only listens.'}
        seconds: {type: integer, minimum: 10, maximum: 3600, description: 600 if left out}
    Token:
      type: object
      required: [token, expires]
      properties:
        token: {type: string}
        expires: {type: string, format: date-time}
    Event:
      type: object
      required: [id, type, timestamp, data]
      properties:
        id: {type: string, description: 'Also its cursor. It is never used again, even after a backup is restored. Ids may have gaps.'}
        type: {$ref: '#/components/schemas/EventType'}
        timestamp: {type: string, format: date-time}
        data: {$ref: '#/components/schemas/EventData'}
    EventData:
      type: object
      properties:
        group: {type: string}
        incident: {type: string}
        session: {type: string}
        who: {$ref: '#/components/schemas/Identity'}
        status: {type: string}
        cause: {type: string}
        actor: {type: string, description: 'Who acknowledged or cleared an emergency'}
        to: {type: string}
        text: {type: string}
        emergency: {type: integer, format: int64}
        recording: {type: integer, format: int64}
        position: {$ref: '#/components/schemas/Position'}
    NewWebhook:
      type: object
      additionalProperties: false
      required: [url]
      properties:
        url: {type: string}
        types: {type: array, maxItems: 32, items: {$ref: '#/components/schemas/EventType'}, description: 'All, if left out'}
    Webhook:
      type: object
      required: [id, url, types, created]
      properties:
        id: {type: string}
        url: {type: string}
        types: {type: array, items: {$ref: '#/components/schemas/EventType'}}
        created: {type: string, format: date-time}
        secret: {type: string, description: 'Given only at creation'}
    Delivery:
      type: object
      required: [event, time]
      properties:
        event: {type: string}
        time: {type: string, format: date-time}
        status: {type: integer, description: Left out if there was no response}
        error: {type: string, description: 'Left out if it was taken'}
    UserPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/User'}}
        nextCursor: {type: string}
    GroupPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Group'}}
        nextCursor: {type: string}
    SessionPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Session'}}
        nextCursor: {type: string}
    ParticipantPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Participant'}}
        nextCursor: {type: string}
    EmergencyPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Emergency'}}
        nextCursor: {type: string}
    CallPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Call'}}
        nextCursor: {type: string}
    EntryPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Entry'}}
        nextCursor: {type: string}
    IncidentPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Incident'}}
        nextCursor: {type: string}
    EventPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Event'}}
        nextCursor: {type: string}
    WebhookPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Webhook'}}
        nextCursor: {type: string}
    DeliveryPage:
      type: object
      required: [items]
      properties:
        items: {type: array, items: {$ref: '#/components/schemas/Delivery'}}
        nextCursor: {type: string}
