// Real work in libsqlite3, libz and libstdc++. usage: libraries SQL_FILE
#include "test_program.h"

#include <filesystem>
#include <fstream>
#include <future>
#include <iostream>
#include <map>
#include <regex>
#include <sqlite3.h>
#include <sstream>
#include <zlib.h>

static int print_row(void *out, int count, char **values, char **) {
    for (int index = 0; index < count; index++)
        *static_cast<std::ostream *>(out) << values[index] << ' ';
    return 0;
}

int main(int, char **arguments) try {
    std::stringstream script;
    std::ostringstream rows;
    script << std::ifstream(arguments[1]).rdbuf();
    sqlite3 *database = nullptr;
    CHECK(sqlite3_open(":memory:", &database) == SQLITE_OK);
    CHECK(sqlite3_exec(database, script.str().c_str(), print_row,
                       static_cast<std::ostream *>(&rows), nullptr) == SQLITE_OK);
    sqlite3_close(database);

    std::string text = rows.str();
    std::vector<Bytef> packed(compressBound(text.size()));
    std::vector<Bytef> unpacked(text.size());
    uLongf packed_size = packed.size();
    uLongf unpacked_size = unpacked.size();
    CHECK(compress2(packed.data(), &packed_size, reinterpret_cast<const Bytef *>(text.data()),
                    text.size(), 9) == Z_OK);
    CHECK(uncompress(unpacked.data(), &unpacked_size, packed.data(), packed_size) == Z_OK);
    std::cout << text << packed_size << ' ' << std::hex << crc32(0, unpacked.data(), unpacked_size)
              << std::dec << '\n';

    std::map<std::string, int> words;
    const std::regex word("[a-z]+|[0-9]{3}");
    for (std::sregex_iterator each(text.begin(), text.end(), word), end; each != end; ++each)
        words[each->str()]++;
    std::cout << std::async(std::launch::async, [&] { return words.size(); }).get() << ' '
              << 1.0 / 3 << '\n';
    return static_cast<int>(std::filesystem::file_size("/no/such/file"));
} catch (const std::exception &error) {
    std::cout << error.what() << '\n';
}
