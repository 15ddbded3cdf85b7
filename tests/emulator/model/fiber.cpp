#include "fiber.h"

#include <sys/mman.h>

#include "memory.h"

#if defined(__x86_64__)

// swapcontext would make a system call for the signal mask on every switch.
extern "C" void emulator_switch_stacks(void** save, void* resume);
asm(R"(
  .pushsection .text
  .globl emulator_switch_stacks
  .hidden emulator_switch_stacks
  .type emulator_switch_stacks, @function
emulator_switch_stacks:
  .irp name, rbp, rbx, r12, r13, r14, r15
  push %\name
  .endr
  mov %rsp, (%rdi)
  mov %rsi, %rsp
  .irp name, r15, r14, r13, r12, rbx, rbp
  pop %\name
  .endr
  ret
  .size emulator_switch_stacks, . - emulator_switch_stacks
  .popsection
)");

#endif

namespace emulator {

std::byte* const Fiber::kStacks = reserve_pages(kCount * kStackBytes);

void Fiber::start(int index, void (*entry)()) {
  if (stack_ == nullptr) {
    stack_ = kStacks + index * kStackBytes;
    mprotect(stack_, page_bytes(), PROT_NONE);
  }
#if defined(__x86_64__)
  // Stacks that began at one offset in their pages would compete for the same cache sets.
  const size_t stagger = static_cast<size_t>(index % 32) * 128;
  auto* top = reinterpret_cast<void**>(stack_ + kStackBytes - stagger);
  constexpr int kSavedRegisters = 6;
  top[-1] = nullptr;  // entry's return address
  top[-2] = reinterpret_cast<void*>(entry);
  stack_pointer_ = top - 2 - kSavedRegisters;
#else
  getcontext(&context_);
  context_.uc_stack = {stack_, 0, kStackBytes};
  makecontext(&context_, entry, 0);
#endif
}

void Fiber::switch_to(Fiber& next) {
#if defined(__x86_64__)
  emulator_switch_stacks(&stack_pointer_, next.stack_pointer_);
#else
  swapcontext(&context_, &next.context_);
#endif
}

}  // namespace emulator
