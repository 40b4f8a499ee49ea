// Debian's libprotobuf marks the statics of its inline functions as unique in the process. It would
// then share them with any other release of Protobuf, such as the one inside grpcio-tools, and one
// of the two would crash. It finds these ordinary symbols first, and so keeps to itself.
#include <cstdint>

#pragma GCC visibility push(default)
extern "C" {
void* shutdown_data asm("_ZZN6google8protobuf8internal12ShutdownData3getEvE4data");
int64_t shutdown_data_guard asm("_ZGVZN6google8protobuf8internal12ShutdownData3getEvE4data");
void* empty_tables asm(
    "_ZZN6google8protobuf20FileDescriptorTables16GetEmptyInstanceEvE22file_descriptor_tables");
int64_t empty_tables_guard asm(
    "_ZGVZN6google8protobuf20FileDescriptorTables16GetEmptyInstanceEvE22file_descriptor_tables");
}
#pragma GCC visibility pop
