//go:build !linux

package rig

import (
	"errors"
	"os"
	"os/exec"
)

// OrdinaryAddress has a meaning only on Linux.
const OrdinaryAddress = ""

var errLinux = errors.New("the black-box tests need Linux, for its network namespaces")

func isolate(*exec.Cmd) error { return errLinux }
func prepareNetwork() error   { return errLinux }
func ownGroup(*exec.Cmd)      {}
func killGroup(int)           {}

func openTun(string) (*os.File, error) { return nil, errLinux }
