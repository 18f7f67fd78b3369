package splice

import (
	"math"
	"math/bits"
	"math/cmplx"
)

// correlate returns, for each k, a multiple of the sum of a[k+i]*b[i]. A negative k counts from the end of the result.
func correlate(a, b []int16) []complex128 {
	size := 1 << bits.Len(uint(len(a)+len(b)))
	x, y := spectrum(a, size), spectrum(b, size)
	// The sums are real, so transforming the conjugate does for the inverse transform.
	for i := range x {
		x[i] = cmplx.Conj(x[i]) * y[i]
	}
	transform(x)
	return x
}

func spectrum(pcm []int16, size int) []complex128 {
	x := make([]complex128, size)
	for i, sample := range pcm {
		x[i] = complex(float64(sample), 0)
	}
	transform(x)
	return x
}

// transform is the fast Fourier transform, in place. The length must be a power of two.
func transform(x []complex128) {
	shift := bits.UintSize - bits.TrailingZeros(uint(len(x)))
	for i := range x {
		if j := int(bits.Reverse(uint(i)) >> shift); i < j {
			x[i], x[j] = x[j], x[i]
		}
	}
	for half := 1; half < len(x); half *= 2 {
		step := cmplx.Rect(1, -math.Pi/float64(half))
		for start := 0; start < len(x); start += 2 * half {
			twiddle := complex(1, 0)
			for i := start; i < start+half; i++ {
				odd := x[i+half] * twiddle
				x[i], x[i+half] = x[i]+odd, x[i]-odd
				twiddle *= step
			}
		}
	}
}
