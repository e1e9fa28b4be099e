#pragma once

#if defined(__x86_64__) || defined(_M_X64)
#include <xmmintrin.h>
#define MSCSO_HAS_MXCSR
#endif

namespace mscso {

// Rounds results below 2.2e-308 to 0 while it lives, then restores the thread's mode. On x86 each
// subnormal product costs about 150 cycles, and runs that converge on 0 meet little else. Users'
// code never runs in this mode.
class FlushSubnormals {
  public:
    FlushSubnormals(const FlushSubnormals&) = delete;
    FlushSubnormals& operator=(const FlushSubnormals&) = delete;
#ifdef MSCSO_HAS_MXCSR
    FlushSubnormals() { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
    ~FlushSubnormals() { _mm_setcsr(saved_); }

  private:
    unsigned saved_ = _mm_getcsr();
#else
    FlushSubnormals() = default;
#endif
};

}  // namespace mscso
