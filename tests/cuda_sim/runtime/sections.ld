/* The static locals of the .cu files are their __shared__ variables. A section attribute would be
   simpler, but GCC ignores it inside templates. */
SECTIONS {
  .cuda_sim_shared (NOLOAD) : {
    cuda_sim_shared_begin = .;
    *.cu.o(.bss._ZZN9spectrail*)
    cuda_sim_shared_end = .;
  }
} INSERT AFTER .bss;

/* Their constants stand for those that nvcc builds into a kernel. */
SECTIONS {
  .cuda_sim_constants : {
    cuda_sim_constants_begin = .;
    *.cu.o(.rodata .rodata.*)
    cuda_sim_constants_end = .;
  }
} INSERT BEFORE .rodata;
