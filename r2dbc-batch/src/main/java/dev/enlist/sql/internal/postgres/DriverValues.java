package dev.enlist.sql.internal.postgres;

import io.r2dbc.postgresql.codec.PostgresqlObjectId;
import io.r2dbc.spi.Parameter;
import io.r2dbc.spi.Parameters;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Values that only the driver's public types can express. */
public final class DriverValues {

    private DriverValues() {}

    /** Text whose type the server infers. */
    public static Parameter untyped(String text) {
        return Parameters.in(PostgresqlObjectId.UNSPECIFIED, text);
    }

    /** The value itself, unless the driver would corrupt it: it stores the hex digits of a bytea array's elements. */
    public static Object encodable(Object value) {
        if (!(value instanceof Object[] array) || !holdsBytes(value.getClass())) {
            return value;
        }
        return Parameters.in(PostgresqlObjectId.BYTEA_ARRAY, literal(array));
    }

    private static boolean holdsBytes(Class<?> type) {
        return type == byte[].class
                || ByteBuffer.class.isAssignableFrom(type)
                || (type.isArray() && holdsBytes(type.getComponentType()));
    }

    private static String literal(@Nullable Object value) {
        if (value instanceof Object[] array) {
            return Arrays.stream(array).map(DriverValues::literal).collect(Collectors.joining(",", "{", "}"));
        }
        if (value instanceof ByteBuffer buffer) {
            byte[] bytes = new byte[buffer.remaining()];
            buffer.get(buffer.position(), bytes);
            return literal(bytes);
        }
        return value == null ? "NULL" : "\"\\\\x" + HexFormat.of().formatHex((byte[]) value) + '"';
    }
}
