package dev.enlist.sql.internal.driver;

import dev.enlist.tx.internal.support.Wrappers;
import io.netty.buffer.Unpooled;
import io.r2dbc.postgresql.api.PostgresqlConnection;
import io.r2dbc.postgresql.api.PostgresqlException;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.postgresql.codec.Vector;
import io.r2dbc.spi.Connection;
import java.nio.ByteBuffer;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * The parts of bulk writes that use r2dbc-postgresql's public types. This class is loaded only if
 * {@link PostgresDriver#PRESENT}.
 */
public final class DriverCopy {

    /** Finds the line number in an error context such as "COPY orders, line 7", in any server language. */
    private static final Pattern COPY_LINE = Pattern.compile("(?m)^COPY [^,\\n]+, \\D{1,16}(\\d{1,18})");

    /** The assumed size of a {@code Json} in a stream or a buffer, whose length cannot be read without consuming it. */
    private static final int UNKNOWN_WEIGHT = 16 * 1_024;

    private DriverCopy() {}

    public static Mono<Long> run(Connection connection, String sql, Flux<byte[]> data) {
        Connection inner = Wrappers.layers(connection).stream()
                .filter(PostgresqlConnection.class::isInstance)
                .findFirst()
                .orElse(connection);
        if (!(inner instanceof PostgresqlConnection postgres)) {
            return Mono.error(PostgresDriver.cannotCopy(connection));
        }
        return postgres.copyIn(sql)
                .fromMany(data.map(bytes -> Mono.just(Unpooled.wrappedBuffer(bytes))))
                .build()
                .defaultIfEmpty(0L);
    }

    public static long failedLine(Throwable failure) {
        if (failure instanceof PostgresqlException postgres) {
            Matcher line =
                    COPY_LINE.matcher(postgres.getErrorDetails().getWhere().orElse(""));
            return line.find() ? Long.parseLong(line.group(1)) : 0;
        }
        return 0;
    }

    public static long weight(Object value) {
        if (value instanceof Json json) {
            Integer length = json.getClass().getSimpleName().equals("JsonByteArrayInput")
                    ? json.mapBuffer(ByteBuffer::remaining)
                    : null;
            return length == null ? UNKNOWN_WEIGHT : length;
        }
        return value instanceof Vector vector ? 4L * vector.getVector().length : 0;
    }
}
