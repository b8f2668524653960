# Helpers for generating messages, with colcon and with pip.

# The ROS wheels on PyPI name include directories of the machine that built them.
function(repair_imported_targets)
  foreach(package IN LISTS ARGN)
    set(target ${package}::${package}__rosidl_generator_py)
    if(TARGET ${target})
      get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
      set(existing "")
      foreach(folder IN LISTS folders)
        if(EXISTS "${folder}")
          list(APPEND existing "${folder}")
        endif()
      endforeach()
      set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${existing}")
    endif()
  endforeach()
endfunction()

# Reading headers takes most of the compiler's time, so each library reads them once. The C++
# type supports are left alone: they specialise templates, which must not follow a use.
function(compile_as_one_unit package)
  foreach(suffix
      generator_c generator_py typesupport_c typesupport_fastrtps_c typesupport_introspection_c)
    set(target ${package}__rosidl_${suffix})
    if(TARGET ${target})
      set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    endif()
  endforeach()
  # These define the same static names as each other.
  get_target_property(sources ${package}__rosidl_generator_c SOURCES)
  list(FILTER sources INCLUDE REGEX "__description[.]c$")
  set_source_files_properties(${sources} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()
