package dev.enlist.sql.internal.mapping;

/** A row that knows the codecs which the user has given to the driver. They go before the built-in conversions. */
public interface CodecAware {

    boolean hasUsersCodec(int index, Class<?> type);
}
