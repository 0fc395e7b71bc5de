include("${CMAKE_CURRENT_LIST_DIR}/targets.cmake")

# The function keeps these policies, whichever ones the project that calls it has chosen.
cmake_policy(PUSH)
cmake_policy(VERSION 3.22)
include("${CMAKE_CURRENT_LIST_DIR}/add_test.cmake" NO_POLICY_SCOPE)
cmake_policy(POP)
