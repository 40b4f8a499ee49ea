# FFmpeg turns the compiler's vectoriser off everywhere. MP3 decodes a tenth faster with it.
libavcodec/mpegaudiodec_float.o libavcodec/x86/mpegaudiodsp.o: CFLAGS += -ftree-vectorize -funroll-loops
