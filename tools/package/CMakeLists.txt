# What is installed beside the command, and the Debian package of it all. Every file is made when
# CMake configures, so a build of the target `pleat` alone can be installed.

find_program(PLEAT_GZIP gzip REQUIRED)
mark_as_advanced(PLEAT_GZIP)
set(here ${CMAKE_CURRENT_BINARY_DIR})

function(install_manual name section)
  set(page ${here}/${name}.${section})
  configure_file(${name}.${section}.in ${page} @ONLY)
  execute_process(COMMAND ${PLEAT_GZIP} -9nkf ${page} COMMAND_ERROR_IS_FATAL ANY)
  install(FILES ${page}.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
endfunction()
install_manual(pleat 1)
install_manual(mount.fuse.pleat 8)

install(FILES ${PROJECT_SOURCE_DIR}/README.md DESTINATION ${doc_directory})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs DESTINATION ${doc_directory})

# mount(8) runs this name for the type fuse.pleat.
file(RELATIVE_PATH pleat_from_sbin ${CMAKE_INSTALL_FULL_SBINDIR} ${CMAKE_INSTALL_FULL_BINDIR}/pleat)
file(CREATE_LINK ${pleat_from_sbin} ${here}/mount.fuse.pleat SYMBOLIC)
install(FILES ${here}/mount.fuse.pleat TYPE SBIN)

install(FILES pleat.bash RENAME pleat
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
# Debian's zsh reads site-functions only below /usr/local. The prefix is not known until the
# moment of installing, since CPack and `cmake --install --prefix` both change it.
install(CODE "set(zsh_home [[${CMAKE_INSTALL_DATADIR}/zsh]])
              set(zsh_completion [[${CMAKE_CURRENT_SOURCE_DIR}/pleat.zsh]])")
install(CODE [[
  cmake_path(ABSOLUTE_PATH zsh_home BASE_DIRECTORY "${CMAKE_INSTALL_PREFIX}/")
  set(zsh_directory "${zsh_home}/site-functions")
  if(EXISTS /etc/debian_version AND zsh_home MATCHES "/usr/share/zsh$")
    set(zsh_directory "${zsh_home}/vendor-completions")
  endif()
  file(INSTALL DESTINATION "${zsh_directory}" TYPE FILE RENAME _pleat FILES "${zsh_completion}")
]])

# systemd looks in lib, whatever the directory for libraries is.
function(install_unit manager mount_options wanted_by)
  configure_file(pleat@.service.in ${manager}/pleat@.service @ONLY)
  install(FILES ${here}/${manager}/pleat@.service DESTINATION lib/systemd/${manager})
endfunction()
install_unit(system allow_other multi-user.target)
install_unit(user defaults default.target)

if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The pleat authors" CACHE STRING "The package's Maintainer field")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "FUSE filesystem with a codec for each type of data")
set(CPACK_PACKAGE_DESCRIPTION [[
pleat is a writable, randomly readable directory that is as small as an
archive. It takes a write quickly, and later recompresses it with the codec
that suits it: linear prediction for sound, images and grids, columns for
tables, BWT for text, LZ for programs.

This package has the pleat command, which also makes archives and compresses
streams, and the C++ libraries with their headers and CMake package.]])
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_SOURCE_GENERATOR TXZ)
set(CPACK_SOURCE_IGNORE_FILES [[/\.git(/|$)]] [[/\.?build/]] [[/\.cache/]] [[/data(\.store)?/]])

set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMPRESSION_TYPE xz)
set(CPACK_DEBIAN_PACKAGE_SECTION utils)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# After fuse3 comes what pleat-config.cmake looks for. Debian 12's two versions of Boost conflict,
# and libboost-dev is the older.
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
  "fuse3 (>= 3.14)"
  "libboost-dev (>= 1.74) | libboost1.81-dev"
  libfmt-dev liblzma-dev libsqlite3-dev libxxhash-dev libzstd-dev
  "pkgconf | pkg-config")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "bash-completion, cmake, g++")
include(CPack)
