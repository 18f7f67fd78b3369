// Package e2e tests the built talkburst binary from outside, with Chromium, SIP
// peers and real sound.
package e2e
