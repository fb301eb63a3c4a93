package dev.enlist.jmh.workloads;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import java.io.ByteArrayInputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.sql.Connection;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.postgresql.PGConnection;
import org.postgresql.copy.CopyManager;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Moves a CSV file that is held in memory into a table, or a table out as CSV. */
public final class CsvCopy implements Workload {

    private static final String IN = "copy sheet from stdin (format csv)";
    private static final String OUT = "copy sheet to stdout (format csv)";
    private static final int BUFFER = 64 * 1_024;

    private final int rows;
    private final boolean in;

    private CsvCopy(int rows, boolean in) {
        this.rows = rows;
        this.in = in;
    }

    public static CsvCopy in(int rows) {
        return new CsvCopy(rows, true);
    }

    public static CsvCopy out(int rows) {
        return new CsvCopy(rows, false);
    }

    @Override
    public void install(Testbed database) {
        // With no index the server does little for each row, so that the client's share shows.
        database.execute("create table sheet (id bigint, name text, quantity int)");
        if (!in) {
            database.execute(
                    "insert into sheet select n, 'item number ' || n, n % 1000 from generate_series(0, " + (rows - 1)
                            + ") n",
                    "vacuum (analyze, freeze) sheet");
        }
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        byte[] file = IntStream.range(0, rows)
                .mapToObj(n -> n + ",item number " + n + "," + n % 1_000 + "\n")
                .collect(Collectors.joining())
                .getBytes(StandardCharsets.UTF_8);
        Flux<ByteBuffer> buffers = Flux.range(0, (file.length + BUFFER - 1) / BUFFER)
                .map(i -> ByteBuffer.wrap(file, i * BUFFER, Math.min(BUFFER, file.length - i * BUFFER)));
        Mono<Long> enlist = in
                ? clients.enlist.copyIn(IN, buffers)
                : clients.enlist.copyOut(OUT).reduce(0L, (bytes, buffer) -> bytes + buffer.remaining());
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(
                Names.ENLIST,
                Operation.reactive(
                        n -> enlist.doOnNext(count -> Workload.expect("the count", in ? rows : file.length, count))));
        all.put(Names.JDBC_COPY, Operation.blocking(n -> {
            try (Connection connection = clients.jdbc.getConnection()) {
                CopyManager copy = connection.unwrap(PGConnection.class).getCopyAPI();
                long count = in
                        ? copy.copyIn(IN, new ByteArrayInputStream(file), BUFFER)
                        : copy.copyOut(OUT, OutputStream.nullOutputStream());
                Workload.expect("the number of rows", rows, count);
            }
        }));
        return all;
    }

    @Override
    public void reset(Testbed database) {
        if (in) {
            database.execute("truncate sheet");
        }
    }

    @Override
    public boolean resetsEachTime() {
        return in;
    }
}
