// Where the server may listen.
#pragma once

#include <sys/socket.h>

#include <string>
#include <vector>

#include "server/rpc/access.h"

namespace spectrail::rpc {

// None unless it is HOST:PORT.
std::vector<sockaddr_storage> resolve(std::string address);

// Throws Error if the address reaches beyond this machine and nothing guards it.
void check_exposure(const std::string& address, const Access& access);

// Throws Error if something listens there, even on only one of a name's addresses. gRPC would take
// the rest, or replace a Unix socket's file.
void check_unused(const std::string& address);

}  // namespace spectrail::rpc
