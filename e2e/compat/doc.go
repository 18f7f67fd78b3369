// Package compat holds black-box tests that compare the built binary with a
// snapshot of each release. docs/compatibility.md describes them.
package compat
