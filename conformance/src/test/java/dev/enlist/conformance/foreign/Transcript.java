package dev.enlist.conformance.foreign;

import io.r2dbc.postgresql.api.PostgresqlException;
import io.r2dbc.postgresql.codec.Json;
import io.r2dbc.spi.ColumnMetadata;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.Statement;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.time.LocalDate;
import java.time.LocalDateTime;
import java.time.OffsetDateTime;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** All that a client can see of a statement's results, as lines that can be compared. */
public final class Transcript {

    private static final List<Class<?>> ASKED = List.of(
            Object.class,
            String.class,
            Long.class,
            int.class,
            Double.class,
            BigDecimal.class,
            Boolean.class,
            Instant.class,
            LocalDate.class,
            LocalDateTime.class,
            OffsetDateTime.class,
            byte[].class);

    private Transcript() {}

    /** Each column as each of several types. */
    public static Flux<String> rows(Statement statement) {
        return read(statement, result -> result.map((row, columns) -> of(row)));
    }

    /** Every segment, with a row's default values. */
    static Flux<String> segments(Statement statement) {
        return read(statement, result -> result.flatMap(segment -> Mono.just(of(segment))));
    }

    static Flux<String> read(Statement statement, Function<Result, Publisher<?>> reading) {
        return Flux.defer(statement::execute)
                .concatMap(result -> Flux.<Object>from(reading.apply(result))
                        .map(String::valueOf)
                        .concatWithValues("end of a result"));
    }

    /** The lines of the work on a connection of the factory, and its failure as the last. */
    public static Flux<String> on(ConnectionFactory factory, Function<Connection, Publisher<String>> work) {
        return Client.connected(factory, work).onErrorResume(failure -> Mono.just(of(failure)));
    }

    private static String of(Result.Segment segment) {
        if (segment instanceof Result.Message message) {
            return message.errorCode() + " " + message.sqlState() + " " + message.message() + " "
                    + of(message.exception());
        }
        return segment instanceof Result.RowSegment row
                ? IntStream.range(
                                0, row.row().getMetadata().getColumnMetadatas().size())
                        .mapToObj(i -> attempt(() -> row.row().get(i)))
                        .toList()
                        .toString()
                : "count " + ((Result.UpdateCount) segment).value();
    }

    private static String of(Row row) {
        List<String> lines = new ArrayList<>();
        List<? extends ColumnMetadata> columns = row.getMetadata().getColumnMetadatas();
        for (int i = 0; i < columns.size(); i++) {
            int index = i;
            ColumnMetadata column = columns.get(i);
            lines.add(Arrays.asList(
                            column.getName(),
                            column.getJavaType(),
                            column.getType().getName(),
                            column.getNativeTypeMetadata(),
                            column.getPrecision(),
                            column.getScale(),
                            column.getNullability())
                    .toString());
            ASKED.forEach(type -> lines.add(type.getSimpleName() + ": " + attempt(() -> row.get(index, type))));
            lines.add(attempt(() -> row.get(column.getName().toUpperCase(Locale.ROOT))));
            lines.add(attempt(() -> row.get(column.getName(), int.class)));
        }
        lines.add(
                attempt(() -> row.get("absent")) + attempt(() -> row.get(columns.size())) + attempt(() -> row.get(-1)));
        return String.join("\n", lines);
    }

    private static String attempt(Supplier<Object> reading) {
        try {
            Object value = reading.get();
            Object plain = value instanceof Json json
                    ? json.asString()
                    : value instanceof ByteBuffer bytes ? StandardCharsets.ISO_8859_1.decode(bytes) : value;
            return (value == null ? "" : value.getClass().getName()) + Arrays.deepToString(new Object[] {plain});
        } catch (RuntimeException failure) {
            // The JVM drops the message of its own exceptions once they are frequent.
            return failure instanceof IndexOutOfBoundsException || failure instanceof ClassCastException
                    ? failure.getClass().getName()
                    : of(failure);
        }
    }

    private static String of(Throwable failure) {
        String details = failure instanceof PostgresqlException server
                ? server.getErrorDetails().toString().replaceAll("@\\w+$", "") + " in "
                        + ((R2dbcException) failure).getSql()
                : "";
        // The driver numbers its portals.
        return failure.getClass().getName() + ": " + failure.getMessage()
                + details.replaceAll("portal \"B_\\d+\"", "unnamed portal");
    }
}
