// Usage: harness BEATS_IN BEATS_OUT FAULT...
//
// Streams the beats of a file through the design without a fault, and writes the beats that come out. Then does the same
// with each fault, and prints those that give another beat or that hang. Both sides stall, the same way in each run.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iterator>
#include <random>
#include <string>

#include "Vstream.h"

constexpr int PATIENCE = 5000;  // Cycles without an output.
constexpr size_t IN_BYTES = sizeof(Vstream::in_data), OUT_BYTES = sizeof(Vstream::out_data);

// Fault 0 is none, and fills `expected`. Returns whether every beat came, and was as expected.
static bool passes(int fault, const std::string& input, std::string& expected) {
  VerilatedContext context;
  context.threads(1);
  Vstream design(&context);
  auto tick = [&] {
    design.clk = 1;
    design.eval();
    design.clk = 0;
  };
  design.fault = fault;
  for (int cycle = 0; cycle < 4; cycle++) {
    design.eval();
    tick();
  }
  design.rst_n = 1;

  std::mt19937 stalls(1);
  size_t beats = input.size() / IN_BYTES, sent = 0, received = 0;
  for (int idle = 0; received < beats; idle++) {
    if (idle > PATIENCE) return false;
    if (!design.in_valid && sent < beats && stalls() % 4) {
      design.in_valid = 1;
      memcpy(design.in_data.data(), &input[sent * IN_BYTES], IN_BYTES);
    }
    design.out_ready = stalls() % 4 != 0;
    design.eval();
    if (design.out_moves) {
      const char* beat = reinterpret_cast<const char*>(design.out_data.data());
      if (fault == 0) expected.append(beat, OUT_BYTES);
      if (memcmp(beat, &expected[received++ * OUT_BYTES], OUT_BYTES)) return false;
      idle = 0;
    }
    bool is_taken = design.in_valid && design.in_ready;
    tick();
    if (is_taken) {
      sent++;
      design.in_valid = 0;
    }
  }
  return true;
}

int main(int count, char** words) {
  std::ifstream file(words[1], std::ios::binary);
  std::string input(std::istreambuf_iterator<char>(file), {}), expected;
  if (!passes(0, input, expected)) return 1;
  std::ofstream(words[2], std::ios::binary) << expected;
  for (int word = 3; word < count; word++)
    if (!passes(atoi(words[word]), input, expected)) puts(words[word]);
}
