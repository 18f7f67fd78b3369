//go:build linux

package main

import (
	"fmt"
	"os"

	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// The benchmark starts copies of itself, so that each baseline has a process and a core of
// its own. This variable tells a copy which role it has.
const roleVariable = "BENCH_ROLE"

const (
	rolePion        = "pion"
	rolePionBatched = "pion-batched"
	rolePionGroups  = "pion-groups"
	roleLimit       = "limit"
	roleLimitWebRTC = "limit-webrtc"
	roleSpin        = "spin"
)

// playRole never returns if this process has a role.
func playRole() {
	switch role := os.Getenv(roleVariable); role {
	case "":
		return
	case rolePion:
		fail(servePion())
	case rolePionBatched:
		fail(servePionBatched())
	case rolePionGroups:
		fail(servePionGroups())
	case roleLimit:
		fail(serveLimit())
	case roleLimitWebRTC:
		fail(serveLimitWebRTC())
	case roleSpin:
		fail(spin())
	default:
		fail(fmt.Errorf("there is no role %q", role))
	}
}

// startRole starts a copy of this program on these cores.
func (c cores) startRole(t *scope, role string, args ...string) *rig.Process {
	cmd := c.command(t, append([]string{os.Args[0]}, args...)...)
	cmd.Env = append(os.Environ(), roleVariable+"="+role)
	return rig.Start(t, cmd)
}
