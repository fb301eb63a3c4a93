package dev.enlist.jmh.everyday;

import dev.enlist.jmh.harness.Clients;
import dev.enlist.jmh.harness.Operation;
import dev.enlist.jmh.harness.Testbed;
import dev.enlist.jmh.harness.Workload;
import dev.enlist.jmh.workloads.Names;
import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.sql.SQLException;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.postgresql.PGConnection;
import org.postgresql.copy.CopyManager;
import reactor.core.publisher.Mono;

/** Imports a small CSV file through a temporary table, or exports one, as the example order service does. */
public final class Sheets implements Workload {

    private static final int LINES = 100;

    private static final byte[] FILE = IntStream.range(0, LINES)
            .mapToObj(n -> "order-" + n + ",sku-" + n + ",1\n")
            .collect(Collectors.joining("", "reference,sku,quantity\n", ""))
            .getBytes(StandardCharsets.UTF_8);

    private static final String SHEET = """
            create temporary table sheet (reference text not null, sku text not null, quantity int check (quantity > 0))
            on commit drop""";

    private static final String LOAD = "copy sheet from stdin (format csv, header match)";

    private static final String PLACE = """
            update sheet set reference = ltrim(reference, '''');
            insert into sheet_line select * from sheet""";

    private static final String EXPORT =
            "copy (select reference, sku, quantity from sheet_line order by reference) to stdout (format csv, header)";

    private static final TransactionScope SCOPE = TransactionScope.required();

    private final boolean imports;

    private Sheets(boolean imports) {
        this.imports = imports;
    }

    public static Sheets imported() {
        return new Sheets(true);
    }

    public static Sheets exported() {
        return new Sheets(false);
    }

    @Override
    public int mostWarmUps(boolean first) {
        return 10;
    }

    @Override
    public void install(Testbed database) {
        database.execute(
                "create table sheet_line (reference text, sku text, quantity int)",
                "insert into sheet_line select 'order-' || n, 'sku-' || n, 1 from generate_series(0, " + (LINES - 1)
                        + ") n",
                "vacuum (analyze, freeze) sheet_line");
    }

    @Override
    public Map<String, Operation> contenders(Clients clients) {
        Map<String, Operation> all = new LinkedHashMap<>();
        all.put(Names.ENLIST, Operation.reactive(n -> imports ? load(clients.enlist) : export(clients.enlist)));
        all.put(
                Names.JDBC,
                Jdbc.operation(
                        clients.jdbc,
                        (jdbc, n) ->
                                Workload.expect("the number of lines", LINES, imports ? load(jdbc) : export(jdbc))));
        return all;
    }

    private static Mono<?> load(Database db) {
        return SCOPE.run(db.sql(SHEET)
                        .update()
                        .then(db.copyIn(LOAD, Mono.just(ByteBuffer.wrap(FILE))))
                        .delayUntil(lines -> db.sql(PLACE).update()))
                .doOnNext(lines -> Workload.expect("the number of lines", LINES, lines));
    }

    private static long load(Jdbc jdbc) throws SQLException, IOException {
        jdbc.connection().setAutoCommit(false);
        jdbc.update(SHEET);
        long lines = copy(jdbc).copyIn(LOAD, new ByteArrayInputStream(FILE));
        jdbc.lastCount(PLACE);
        jdbc.connection().commit();
        return lines;
    }

    private static Mono<?> export(Database db) {
        return db.readOnly()
                .copyOut(EXPORT)
                .reduce(0L, (bytes, buffer) -> bytes + buffer.remaining())
                .doOnNext(bytes -> Workload.expect("the number of bytes", FILE.length, bytes));
    }

    private static long export(Jdbc jdbc) throws SQLException, IOException {
        return copy(jdbc).copyOut(EXPORT, OutputStream.nullOutputStream());
    }

    private static CopyManager copy(Jdbc jdbc) throws SQLException {
        return jdbc.connection().unwrap(PGConnection.class).getCopyAPI();
    }

    /** Each temporary table leaves dead rows in the catalog, and the benchmarks' server has autovacuum off. */
    @Override
    public void reset(Testbed database) {
        if (imports) {
            database.execute("truncate sheet_line", "vacuum pg_class, pg_attribute, pg_type, pg_depend, pg_constraint");
        }
    }

    @Override
    public void check(Testbed database, int operations) {
        Workload.expect(
                "the number of stored lines",
                imports ? (long) LINES * operations : LINES,
                database.queryLong("select count(*) from sheet_line"));
    }
}
