// An exchange among the ranks of one node, through memory that they share.
//
// Each rank posts its array, copies its stretches from the others' as they post theirs, and then
// waits until they have copied from its own. The counters only ever rise, so nothing is reset.
#pragma once

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <climits>
#include <cstring>
#include <vector>

#include "calls.hpp"

namespace parales {

// One rank raises it, and others wait for that. It may wrap round.
struct alignas(128) Counter {
  std::atomic<std::uint32_t> value, sleepers;

  bool has_reached(std::uint32_t turn) const { return std::int32_t(value - turn) >= 0; }

  void raise() {
    ++value;
    if (sleepers) syscall(SYS_futex, &value, FUTEX_WAKE, INT_MAX, nullptr, nullptr, 0);
  }

  // For at most a millisecond.
  void sleep_until(std::uint32_t turn) {
    const timespec longest = {0, 1'000'000};
    ++sleepers;
    if (const std::uint32_t seen = value; std::int32_t(seen - turn) < 0)
      syscall(SYS_futex, &value, FUTEX_WAIT, seen, &longest, nullptr, 0);
    --sleepers;
  }
};

// At the start of each rank's shared memory, which is zero at first.
struct Counters {
  Counter posted, collected;
};

struct Stretch {
  Counters* giver;
  const char* source;
  char* target;
  Size bytes;
};

struct Meeting {
  Counters* own;
  std::vector<Stretch> incoming;
  std::vector<Counters*> takers;
  // Called now and then in a long wait. The awaited rank may itself wait for a message of ours
  // that MPI has yet to send.
  void (*nudge)(void*);
  void* context;
  double spin_seconds;

  // Waking takes long, so a short wait spins, and only a long one sleeps. Yielding instead would
  // give any other process on the core a whole time slice at every wait.
  void await(Counter& counter, std::uint32_t turn) const {
    using Clock = std::chrono::steady_clock;
    if (counter.has_reached(turn)) return;
    const auto drowsy = Clock::now() + std::chrono::duration<double>(spin_seconds);
    while (!counter.has_reached(turn) && Clock::now() < drowsy) {
#if defined(__x86_64__)
      __builtin_ia32_pause();
#endif
    }
    for (counter.sleep_until(turn); !counter.has_reached(turn); counter.sleep_until(turn))
      nudge(context);
  }
};

inline void post(const Arguments& arguments) {
  arguments.meeting->own->posted.raise();
}

inline void collect(const Arguments& arguments) {
  const Meeting& meeting = *arguments.meeting;
  const std::uint32_t turn = meeting.own->posted.value;
  for (const Stretch& stretch : meeting.incoming) {
    meeting.await(stretch.giver->posted, turn);
    std::memcpy(stretch.target, stretch.source, stretch.bytes);
  }
  meeting.own->collected.raise();
  for (Counters* taker : meeting.takers) meeting.await(taker->collected, turn);
}

}  // namespace parales
