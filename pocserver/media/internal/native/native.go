// Package native loads codecs from the system's libraries while the program
// runs, so that building it needs neither the libraries nor their headers.
package native

/*
#cgo linux LDFLAGS: -ldl
#include <stdint.h>
#include <stdlib.h>
#ifdef _WIN32
#include <windows.h>
static void *open_library(const char *name) { return LoadLibraryExA(name, NULL, LOAD_LIBRARY_SEARCH_DEFAULT_DIRS); }
static void *find_symbol(void *library, const char *name) { return (void *)GetProcAddress(library, name); }
#else
#include <dlfcn.h>
static void *open_library(const char *name) { return dlopen(name, RTLD_NOW | RTLD_LOCAL); }
static void *find_symbol(void *library, const char *name) { return dlsym(library, name); }
#endif

static void *amr_init(void *f) { return ((void *(*)(void))f)(); }
static void *amr_init_encoder(void *f) { return ((void *(*)(int))f)(0); }
static void destroy(void *f, void *state) { ((void (*)(void *))f)(state); }
static int amr_encode(void *f, void *state, int mode, const short *pcm, unsigned char *out) {
	return ((int (*)(void *, int, const short *, unsigned char *, int))f)(state, mode, pcm, out, 0);
}
static void amr_decode(void *f, void *state, const unsigned char *in, short *pcm) {
	((void (*)(void *, const unsigned char *, short *, int))f)(state, in, pcm, 0);
}
static void *opus_create(void *f, int32_t rate) {
	int error;
	return ((void *(*)(int32_t, int, int, int *))f)(rate, 1, 2048, &error); // mono, for speech
}
static void opus_set(void *f, void *state, int request, int32_t value) { ((int (*)(void *, int, ...))f)(state, request, value); }
static int32_t opus_encode(void *f, void *state, const short *pcm, int samples, unsigned char *out, int32_t size) {
	return ((int32_t (*)(void *, const short *, int, unsigned char *, int32_t))f)(state, pcm, samples, out, size);
}
*/
import "C"

import (
	"os"
	"sync"
	"unsafe"
)

// Library is one direction of one codec.
type Library struct {
	Package string // that provides it on Debian
	load    func() *functions
}

// symbols names the C functions that a Codec calls, and functions holds their addresses. Only Opus has control.
type (
	symbols   struct{ create, run, destroy, control string }
	functions struct{ create, run, destroy, control unsafe.Pointer }
)

// The libraries.
var (
	OpusEncoder = library("libopus0", "libopus",
		symbols{"opus_encoder_create", "opus_encode", "opus_encoder_destroy", "opus_encoder_ctl"})
	AMREncoder = library("libopencore-amrnb0", "libopencore-amrnb",
		symbols{"Encoder_Interface_init", "Encoder_Interface_Encode", "Encoder_Interface_exit", ""})
	AMRDecoder = library("libopencore-amrnb0", "libopencore-amrnb",
		symbols{"Decoder_Interface_init", "Decoder_Interface_Decode", "Decoder_Interface_exit", ""})
	AMRWBEncoder = library("libvo-amrwbenc0", "libvo-amrwbenc",
		symbols{"E_IF_init", "E_IF_encode", "E_IF_exit", ""})
	AMRWBDecoder = library("libopencore-amrwb0", "libopencore-amrwb",
		symbols{"D_IF_init", "D_IF_decode", "D_IF_exit", ""})
)

// library returns a Library that is loaded when it is first needed.
func library(debianPackage, name string, names symbols) *Library {
	return &Library{Package: debianPackage, load: sync.OnceValue(func() *functions { return open(name, names) })}
}

// open looks for a library under its file name on each system. It returns nil if none has the functions.
func open(name string, names symbols) *functions {
	if os.Getenv("TALKBURST_CODEC_LIBRARIES") == "none" {
		return nil
	}
	for _, file := range []string{name + ".so.0", name + ".0.dylib", "/opt/homebrew/lib/" + name + ".0.dylib", name + "-0.dll"} {
		handle := withString(file, func(s *C.char) unsafe.Pointer { return C.open_library(s) })
		if handle == nil {
			continue
		}
		find := func(s *C.char) unsafe.Pointer { return C.find_symbol(handle, s) }
		f := functions{
			create:  withString(names.create, find),
			run:     withString(names.run, find),
			destroy: withString(names.destroy, find),
		}
		if names.control != "" {
			f.control = withString(names.control, find)
		}
		if f.create != nil && f.run != nil && f.destroy != nil {
			return &f
		}
	}
	return nil
}

func withString(s string, f func(*C.char) unsafe.Pointer) unsafe.Pointer {
	c := C.CString(s)
	defer C.free(unsafe.Pointer(c))
	return f(c)
}

// Loaded reports whether the library was found.
func (l *Library) Loaded() bool { return l.load() != nil }

// Codec is the state of one encoder or decoder, working on frames of 20 ms, or of up to 60 ms for Opus.
// The C code only ever sees buffers of its own, large enough for any frame.
type Codec struct {
	library *Library
	state   unsafe.Pointer
	buffers *buffers
}

type buffers struct {
	pcm   [960]int16
	frame [512]byte
}

// New returns nil if the library is missing. Opus takes sound at 16 kHz.
func (l *Library) New() *Codec {
	f := l.load()
	if f == nil {
		return nil
	}
	c := &Codec{library: l}
	switch l {
	case OpusEncoder:
		c.state = C.opus_create(f.create, 16000)
	case AMREncoder:
		c.state = C.amr_init_encoder(f.create)
	default:
		c.state = C.amr_init(f.create)
	}
	if c.state == nil {
		return nil
	}
	c.buffers = new(buffers)
	return c
}

// Tune gives an Opus encoder a rate in bits a second, and a complexity from 0 to 10.
func (c *Codec) Tune(bitRate, complexity int) {
	const setBitRate, setComplexity = 4002, 4010
	if control := c.library.load().control; control != nil {
		C.opus_set(control, c.state, setBitRate, C.int32_t(bitRate))
		C.opus_set(control, c.state, setComplexity, C.int32_t(complexity))
	}
}

// Encode returns one frame. For AMR it is in the storage format of RFC 4867, at the given mode.
func (c *Codec) Encode(pcm []int16, mode int) []byte {
	b, run := c.buffers, c.library.load().run
	copy(b.pcm[:], pcm)
	in, out := (*C.short)(&b.pcm[0]), (*C.uchar)(&b.frame[0])
	var size int
	if c.library == OpusEncoder {
		size = int(C.opus_encode(run, c.state, in, C.int(min(len(pcm), len(b.pcm))), out, C.int32_t(len(b.frame))))
	} else {
		size = int(C.amr_encode(run, c.state, C.int(mode), in, out))
	}
	return append([]byte(nil), b.frame[:max(size, 0)]...)
}

// Decode appends the samples of one AMR frame in the storage format.
func (c *Codec) Decode(pcm []int16, frame []byte) []int16 {
	b := c.buffers
	size := copy(b.frame[:], frame)
	clear(b.frame[size:])
	C.amr_decode(c.library.load().run, c.state, (*C.uchar)(&b.frame[0]), (*C.short)(&b.pcm[0]))
	if c.library == AMRDecoder {
		return append(pcm, b.pcm[:160]...) // 20 ms at 8 kHz
	}
	return append(pcm, b.pcm[:320]...)
}

// Close frees the state. It may be called on nil, and more than once.
func (c *Codec) Close() {
	if c != nil && c.state != nil {
		C.destroy(c.library.load().destroy, c.state)
		c.state = nil
	}
}
