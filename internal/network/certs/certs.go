// Package certs gives TLS listeners their certificate: from files, from an ACME authority, or self-signed.
package certs

import (
	"crypto/tls"
	"fmt"
	"log/slog"
	"os"
	"sync"
)

// Files is a certificate and its private key, which are read again when either file changes.
type Files struct {
	certificatePath, keyPath string

	mu      sync.Mutex
	version string // of the files, when they were last read
	current *tls.Certificate
}

// Load reads a certificate and its private key from PEM files. Both may be in one file.
func Load(certificatePath, keyPath string) (*Files, error) {
	f := &Files{certificatePath: certificatePath, keyPath: keyPath}
	return f, f.read(f.versionOnDisk())
}

// versionOnDisk returns a text that changes whenever one of the files does.
func (f *Files) versionOnDisk() (version string) {
	for _, path := range []string{f.certificatePath, f.keyPath} {
		if info, err := os.Stat(path); err == nil {
			version += fmt.Sprint(info.ModTime(), info.Size())
		}
	}
	return version
}

// read notes the version even if it fails, so that bad files are tried, and reported, only once.
func (f *Files) read(version string) error {
	f.version = version
	pair, err := tls.LoadX509KeyPair(f.certificatePath, f.keyPath)
	if err != nil {
		return err
	}
	f.current = &pair
	return nil
}

// Get is for tls.Config.GetCertificate. While a renewal is half written, it gives the old certificate.
func (f *Files) Get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	version := f.versionOnDisk()
	if version == f.version {
		return f.current, nil
	}
	if err := f.read(version); err != nil {
		slog.Warn("the certificate files have changed but cannot be used; the last good pair stays", "error", err)
	}
	return f.current, nil
}
