#include "server/rpc/call.h"

#include <grpcpp/support/proto_buffer_reader.h>

#include <new>

#include "server/core/messages/config_limits.h"

namespace spectrail::rpc {

Reactor* Call::launch(const std::shared_ptr<Call>& call) {
  call->self_ = call;
  const grpc::Status admission = call->gate_->enter(*call->context_, call, call->caller_);
  call->react([&] { admission.ok() ? call->start() : call->finish(admission); });
  return call.get();
}

void Call::start() {
  // So that a client need not begin what it cannot repeat before it knows that there is room.
  constexpr const char* kConfirmHeader = "spectrail-confirm";
  if (context_->client_metadata().contains(kConfirmHeader)) {
    context_->AddInitialMetadata(kConfirmHeader, "1");
    StartSendInitialMetadata();
  }
  read();
}

// Every reaction, from gRPC or from a worker, goes through here. Holding the lock while gRPC
// operations start is safe, since a server's reactions never run inline; and it is needed, since
// nothing may start after Finish.
void Call::react(const std::function<void()>& action) {
  const std::scoped_lock lock(mutex_);
  last_activity_ = Clock::now();
  try {
    if (phase_ != Phase::kFinished) action();
    if (phase_ != Phase::kFinished && stream_) pump();
  } catch (const Error& error) {
    finish(status_of(error, *context_));
  } catch (const std::bad_alloc&) {
    finish(status_of(gate_->engine().explain(std::current_exception()), *context_));
  }
}

void Call::OnReadDone(bool ok) {
  // It then goes even if the call has finished.
  grpc::ByteBuffer bytes;
  bytes.Swap(&request_bytes_);
  react([&] {
    is_reading_ = false;
    require(ok, "the request ended without its end marker");
    request_bytes_.Swap(&bytes);
    receive();
    phase_ = stream_->is_live() ? Phase::kLive : Phase::kBulk;
  });
}

void Call::OnWriteDone(bool ok) {
  response_bytes_.Clear();
  react([&] {
    is_writing_ = false;
    if (!ok) finish(grpc::Status::CANCELLED);
  });
}

void Call::OnCancel() {
  react([&] { finish(grpc::Status::CANCELLED); });
}

// A worker may still be inside react(), with a reference of its own.
void Call::OnDone() {
  const std::shared_ptr<Call> last = std::move(self_);
  std::unique_lock lock(mutex_);
  stream_.reset();
  const bool was_cut_off = status_.ok() && context_->IsCancelled();
  const bool is_late = std::chrono::system_clock::now() >= context_->deadline();
  if (was_cut_off || status_.error_code() == grpc::CANCELLED)
    status_ = {is_late ? grpc::DEADLINE_EXCEEDED : grpc::CANCELLED, ""};
  const CallRecord record{method_,
                          name_of(status_.error_code()),
                          status_.error_message(),
                          context_->peer(),
                          std::chrono::duration<double>(Clock::now() - start_).count(),
                          status_.ok() ? audio_s_ : 0};
  context_ = nullptr;
  lock.unlock();
  gate_->leave(this, record);
}

void Call::check_idle() {
  const std::scoped_lock lock(mutex_);
  if (context_ == nullptr) return;
  const core::Limits& limits = gate_->engine().limits();
  const Clock::time_point now = Clock::now();
  const bool is_finished = phase_ == Phase::kFinished;
  if (!is_finished && stream_ && stream_->is_working()) last_activity_ = now;
  if (std::chrono::duration<double>(now - last_activity_).count() <=
      static_cast<double>(limits.idle_s))
    return;
  if (is_finished) {
    context_->TryCancel();  // even its status waits behind what the client does not read
  } else {
    finish({grpc::RESOURCE_EXHAUSTED,
            core::over_limit(limits, &core::Limits::idle_s,
                             "the time in which the client neither sent nor read")});
  }
}

// A call that is parsing a large message must not keep the others from being ended.
void Call::end_as_busy(const Error& error) {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (lock && phase_ != Phase::kFinished) finish(status_of(error, *context_));
}

void Call::end_as_stopping() {
  react([&] { finish({grpc::UNAVAILABLE, kStoppingMessage}); });
}

void Call::read() {
  if (!std::exchange(is_reading_, true)) StartRead(&request_bytes_);
}

void Call::parse(google::protobuf::Message& message) {
  grpc::ByteBuffer bytes;
  bytes.Swap(&request_bytes_);
  grpc::ProtoBufferReader reader(&bytes);
  const auto guard = gate_->engine().guard_memory(engine::MemoryGuard::For::kMessages);
  require(reader.status().ok() && message.ParseFromZeroCopyStream(&reader),
          "the request held a malformed message");
}

void Call::write(const google::protobuf::Message& message, bool is_last) {
  const size_t size = message.ByteSizeLong();
  auto* const bytes = [&] {
    const auto guard = gate_->engine().guard_memory(engine::MemoryGuard::For::kMessages);
    return static_cast<uint8_t*>(::operator new(size));
  }();
  const grpc::Slice slice(bytes, size, [](void* sent) { ::operator delete(sent); });
  message.SerializeWithCachedSizesToArray(bytes);
  grpc::ByteBuffer(&slice, 1).Swap(&response_bytes_);
  is_writing_ = true;
  if (!is_last) return StartWrite(&response_bytes_);
  mark_finished();
  StartWriteAndFinish(&response_bytes_, {}, grpc::Status::OK);
}

void Call::open(const google::protobuf::Message& config,
                const std::function<std::unique_ptr<core::Job>()>& make_job) {
  core::check_limits(config, gate_->engine().limits());
  const auto on_change = [weak = std::weak_ptr(self_)] {
    if (const std::shared_ptr<Call> call = weak.lock()) call->react([] {});
  };
  stream_ = gate_->engine().open(within_memory(make_job), on_change, caller_);
}

void Call::finish(const grpc::Status& status) {
  mark_finished();
  status_ = status;
  Finish(status);
}

void Call::mark_finished() {
  phase_ = Phase::kFinished;
  if (stream_) stream_->cancel();
}

}  // namespace spectrail::rpc
