find_package(SQLite3 REQUIRED)

pleat_add_test(index_test
  SOURCES database_test.cpp pages_test.cpp sqlite_test.cpp
  LIBRARIES pleat_test_store SQLite::SQLite3)
