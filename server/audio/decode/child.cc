#include "server/audio/decode/child.h"

#include <poll.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <system_error>
#include <thread>
#include <utility>

namespace spectrail::audio {
namespace {

constexpr int64_t kSendBytes = 1 << 16;
constexpr size_t kMaxLineBytes = 1024;
// About what Debian's ffmpeg takes, with its libraries.
constexpr int64_t kUsualChildBytes = int64_t{56} << 20;

// Sockets, because writing to one that is closed need not raise SIGPIPE.
void join_ends(Descriptor& ours, Descriptor& theirs) {
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    throw std::system_error(errno, std::generic_category());
  }
  ours.reset(ends[0]);
  theirs.reset(ends[1]);
}

pid_t spawn(std::vector<std::string>& arguments, const std::array<Descriptor, 3>& standard) {
  std::vector<char*> words(arguments.size() + 1);
  std::ranges::transform(arguments, words.begin(), [](std::string& word) { return word.data(); });
  // The rest of the environment could name secrets, proxies or a file for reports.
  std::vector<char*> environment;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (std::string_view(*entry).starts_with("LD_LIBRARY_PATH=")) environment.push_back(*entry);
  }
  environment.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (int i = 0; i < 3; ++i) posix_spawn_file_actions_adddup2(&actions, standard[i].get(), i);
  posix_spawn_file_actions_addclosefrom_np(&actions, 3);
  // In a group of its own, Ctrl-C leaves it to finish the calls that a server drains.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes,
                           POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
  sigset_t signals;
  sigemptyset(&signals);
  posix_spawnattr_setsigmask(&attributes, &signals);
  sigfillset(&signals);
  posix_spawnattr_setsigdefault(&attributes, &signals);

  pid_t id = 0;
  const int error =
      posix_spawnp(&id, words[0], &actions, &attributes, words.data(), environment.data());
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::system_error(error, std::generic_category());
  return id;
}

// Closes the descriptor at its end.
size_t receive(Descriptor& from, std::span<char> bytes) {
  const ssize_t count = recv(from.get(), bytes.data(), bytes.size(), MSG_DONTWAIT);
  if (count == 0 || (count < 0 && errno != EAGAIN && errno != EINTR)) from.reset();
  return std::max<ssize_t>(0, count);
}

}  // namespace

Child::Child(std::vector<std::string> arguments, const Spool& input, Listener listener)
    : reservation_(kUsualChildBytes), input_(&input), listener_(std::move(listener)) {
  std::array<Descriptor, 3> standard;
  join_ends(to_input_, standard[0]);
  join_ends(from_output_, standard[1]);
  join_ends(from_errors_, standard[2]);
  id_ = spawn(arguments, standard);
}

Child::~Child() {
  if (status_) return;
  kill(-id_, SIGKILL);
  while (waitpid(id_, nullptr, 0) < 0 && errno == EINTR) {
  }
}

std::optional<size_t> Child::read(std::span<char> bytes, Clock::time_point deadline) {
  size_t count = 0;
  while (count < bytes.size() && (from_output_.get() >= 0 || from_errors_.get() >= 0)) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now());
    if (left.count() <= 0) return std::nullopt;
    std::array<pollfd, 3> ends{
        {{to_input_.get(), POLLOUT}, {from_output_.get(), POLLIN}, {from_errors_.get(), POLLIN}}};
    poll(ends.data(), ends.size(), static_cast<int>(std::min<int64_t>(left.count(), 20)));
    reservation_.grow_to(resident_bytes_of(id_).all);
    if (ends[0].revents != 0) send_input();
    if (ends[1].revents != 0) count += receive(from_output_, bytes.subspan(count));
    if (ends[2].revents != 0) pass_on_lines();
  }
  return count;
}

std::optional<int> Child::wait(Clock::time_point deadline) {
  while (!status_ && Clock::now() < deadline) {
    // This fails only where SIGCHLD is ignored, and then the child is gone.
    if (int status = 0; waitpid(id_, &status, WNOHANG) != 0) {
      status_ = status;
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(200));
    }
  }
  return status_;
}

void Child::send_input() {
  std::vector<std::byte> bytes(std::min(kSendBytes, input_->size() - sent_bytes_));
  input_->read(sent_bytes_, bytes);
  const ssize_t count =
      send(to_input_.get(), bytes.data(), bytes.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
  const bool is_refused = count < 0 && errno != EAGAIN && errno != EINTR;
  sent_bytes_ += std::max<ssize_t>(0, count);
  if (is_refused || sent_bytes_ == input_->size()) to_input_.reset();
}

void Child::pass_on_lines() {
  std::array<char, 4096> bytes{};
  for (const char byte : std::span(bytes).first(receive(from_errors_, bytes))) {
    if (byte == '\n') {
      listener_(std::exchange(line_, {}));
    } else if (line_.size() < kMaxLineBytes) {
      line_ += byte;
    }
  }
}

}  // namespace spectrail::audio
