cmake_minimum_required(VERSION 3.18...3.30)
project(canondb LANGUAGES CXX)

option(CANONDB_WERROR "Treat compiler warnings as errors" OFF)
option(CANONDB_SANITIZE "Build with AddressSanitizer and UBSan, and keep assertions" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS canondb/kernel/*.cpp)
nanobind_add_module(_kernel NOMINSIZE NOSTRIP NB_SUPPRESS_WARNINGS ${sources})
target_include_directories(_kernel PRIVATE canondb/kernel)
target_compile_options(_kernel PRIVATE -Wall -Wextra -Wshadow)

# numpy already requires this instruction of an x86-64 processor.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  target_compile_options(_kernel PRIVATE -mpopcnt)
endif()
if(CANONDB_WERROR)
  target_compile_options(_kernel PRIVATE -Werror)
endif()
if(CANONDB_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  target_compile_options(_kernel PRIVATE ${sanitizers} -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  target_link_options(_kernel PRIVATE ${sanitizers})
endif()

install(TARGETS _kernel LIBRARY DESTINATION canondb)
