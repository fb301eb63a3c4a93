package dev.enlist.conformance.bulk;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionScope;
import java.io.ByteArrayOutputStream;
import java.nio.ByteBuffer;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.scheduler.Schedulers;

/** {@code copyIn} and {@code copyOut}. */
class CopyStreamsTest extends OnBothPaths {

    private static final String LOAD = "copy item from stdin (format csv, header)";
    private static final String ENDLESS = "copy (select generate_series(1, 2000000000)) to stdout";
    private static final String MARK = "\uFEFF";

    @BeforeEach
    void createItem() {
        pg.execute("create table item (label text, id int)");
    }

    private static Flux<ByteBuffer> bytes(String text) {
        return Flux.just(StandardCharsets.UTF_8.encode(text));
    }

    private static Flux<ByteBuffer> endless(AtomicLong taken) {
        return Flux.generate(sink ->
                sink.next(StandardCharsets.UTF_8.encode("x".repeat(8_000) + "," + taken.incrementAndGet() + "\n")));
    }

    private Mono<String> export(String sql) {
        return db.copyOut(sql)
                .collect(ByteArrayOutputStream::new, (out, buffer) -> out.write(buffer.array(), 0, buffer.remaining()))
                .map(out -> out.toString(StandardCharsets.UTF_8));
    }

    private List<String> items() {
        return pg.queryList("select label || '|' || id from item order by id", String.class);
    }

    private void awaitNoCopy() {
        pg.await(
                "the server to stop",
                () -> pg.queryLong("select count(*) from pg_stat_activity where state = 'active'"
                                + " and query like 'copy%' and application_name = '" + pg.schema() + "'")
                        == 0);
    }

    @Test
    void aByteOrderMarkIsDroppedWhereverTheBuffersEnd() {
        byte[] data = (MARK + "\"é, \"\"a\"\"\",1\r\n\"\",2").getBytes(StandardCharsets.UTF_8);
        ByteBuffer reused = ByteBuffer.allocate(1);
        Flux<ByteBuffer> byByte = Flux.range(0, data.length).map(i -> reused.put(0, data[i]));

        assertThat(await(db.copyIn("copy item from stdin (format csv)", byByte)))
                .isEqualTo(2);
        assertThat(items()).containsExactly("é, \"a\"|1", "|2");
        assertThat(await(db.copyIn(LOAD, Flux.empty()))).isZero();
    }

    @Test
    void whatGoesOutComesBackInTheSame() {
        pg.execute(
                "create table origin as select repeat('é\\,', n % 50000) as label, n as id from generate_series(1, 3000000, 3001) n");
        for (String format : List.of("text", "csv", "binary")) {
            pg.execute("truncate item");
            await(db.copyIn(
                    "copy item from stdin (format " + format + ")",
                    db.copyOut("copy origin to stdout (format " + format + ")")));
            assertThat(pg.queryLong("select count(*) from item join origin using (label, id)"))
                    .isEqualTo(1_000);
        }
    }

    @Test
    void oneHugeBufferIsCut() {
        assertThat(await(db.copyIn("copy item from stdin", bytes("abc\t1\n".repeat(1_000_000)))))
                .isEqualTo(1_000_000);
    }

    @Test
    void bothJoinTheTransaction() {
        Mono<String> work = db.copyIn(LOAD, bytes("label,id\na,1\n")).then(export("copy item to stdout (format csv)"));
        assertThat(await(REQUIRED.rollbackOnly().run(work))).isEqualTo("a,1\n");
        assertThat(items()).isEmpty();
    }

    @Test
    void aBadLineEndsAnEndlessSourceAndIsNamed() {
        AtomicBoolean cancelled = new AtomicBoolean();
        Throwable failure = failureOf(db.copyIn(
                LOAD,
                bytes("label,id\na,1\nb,s3cr3t\n")
                        .concatWith(endless(new AtomicLong()).doOnCancel(() -> cancelled.set(true)))));

        assertThat(sqlState(failure)).isEqualTo("22P02");
        assertThat(Loader.notes(failure))
                .contains("Line 3 of the data failed.")
                .noneMatch(note -> note.contains("s3cr3t"));
        assertThat(items()).isEmpty();
        pg.await("the source's cancellation", cancelled::get);
    }

    @Test
    void theSourcesErrorIsTheLoadsAndDoomsItsTransaction() {
        RuntimeException broken = new IllegalStateException("broken");
        Mono<Long> load = db.copyIn(LOAD, endless(new AtomicLong()).take(100).concatWith(Mono.error(broken)));

        assertThat(failureOf(load)).isSameAs(broken);
        assertThat(failureOf(REQUIRED.run(insert(1).then(load.onErrorComplete()))))
                .isInstanceOf(TransactionAbortedException.class);
        assertThat(items()).isEmpty();
        assertThat(ids()).isEmpty();
    }

    @Test
    void aLoadIsNoFasterThanTheServerAndCanBeCancelledWhileThatWaits() {
        pg.execute("create unique index on item (id)", "begin", "insert into item values ('held', 2)");
        AtomicLong taken = new AtomicLong();
        Disposable load = db.copyIn(LOAD, endless(taken)).subscribe();
        pg.awaitLockWait();
        await(Mono.delay(Duration.ofMillis(500)));

        assertThat(taken.get() * 8_000).isLessThan(40 << 20);
        load.dispose();
        pg.await(
                "the lock wait to end",
                () -> pg.queryLong("select count(*) from pg_locks where not granted"
                                + " and pg_backend_pid() = any(pg_blocking_pids(pid))")
                        == 0);
        pg.execute("rollback");
        assertThat(items()).isEmpty();
    }

    @Test
    void aLoadWhoseSourceIsSilentCanBeCancelled() {
        Disposable load = db.copyIn(LOAD, Flux.never()).subscribe();
        pg.awaitRunning("copy item");
        load.dispose();
        awaitNoCopy();
        assertThat(failureOf(REQUIRED.timeout(Duration.ofMillis(300)).run(db.copyIn(LOAD, Flux.never()))))
                .hasMessageContaining("did not end within");
    }

    @Test
    void cancellingAnExportStopsTheServer() {
        await(db.copyOut(ENDLESS).next());
        awaitNoCopy();

        Mono<Void> stopped = Mono.<Void>fromRunnable(this::awaitNoCopy).subscribeOn(Schedulers.boundedElastic());
        assertThat(failureOf(
                        REQUIRED.run(insert(1).then(db.copyOut(ENDLESS).next()).then(stopped))))
                .isInstanceOf(TransactionAbortedException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void anExportWaitsForItsSubscriber() {
        Disposable stalled =
                db.copyOut(ENDLESS).concatMap(buffer -> Mono.never(), 0).subscribe();
        pg.await(
                "the server to wait",
                () -> pg.queryLong("select count(*) from pg_stat_activity where wait_event = 'ClientWrite'"
                                + " and application_name = '" + pg.schema() + "'")
                        == 1);
        stalled.dispose();
        awaitNoCopy();
    }

    @Test
    void anExportThatFailsMidwayEndsWithTheError() {
        assertThat(sqlState(failureOf(
                        db.copyOut("copy (select 1 / (99999 - n) from generate_series(1, 99999) n) to stdout"))))
                .isEqualTo("22012");
    }

    @Test
    void aSourceCannotWaitForTheLoadsOwnConnection() {
        Mono<Long> load = db.copyIn("copy item from stdin", db.copyOut("copy item to stdout"));
        for (TransactionScope scope : List.of(REQUIRED, TransactionScope.session())) {
            assertThat(failureOf(scope.run(load)))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageContaining("copyInto");
        }
    }

    @Test
    void whatCopyCannotDoIsRefusedWithTheWayRound() {
        assertThat(failureOf(db.copyOut("copy (select :id) to stdout")))
                .hasMessageContainingAll("no parameters", "current_setting");
        assertThat(failureOf(db.copyIn("copy item from stdin where id > $1", Flux.empty())))
                .hasMessageContaining("temporary table");
        assertThat(failureOf(db.copyIn("copy item to stdout", Flux.empty()))).hasMessageContaining("from stdin");
        assertThat(failureOf(db.copyOut("copy item to stdout; delete from t"))).hasMessageContaining("2 statements");

        pg.execute("alter table item enable row level security; grant all on item to public");
        assertThat(Loader.notes(
                        failureOf(path.database(pg.asOrdinaryRole().pool()).copyIn(LOAD, Flux.never()))))
                .anyMatch(note -> note.startsWith("Row-level security refuses COPY FROM. Use copyInto"));
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "label;id~a;1,5|UTF-8|semicolons",
                "label\tid~a\t1|UTF-8|tabs",
                "label,id~é,1~|windows-1252|encoding",
                "label,id~a,1|UTF-16|UTF-16",
                "sep=,~label,id~a,1|UTF-8|sep=",
                "label,id~a,1~~~|UTF-8|Line 3 of the data failed. The line is blank"
            })
    void whatASpreadsheetSavesGetsAnErrorThatNamesTheCause(String lines, Charset charset, String cause) {
        Throwable failure = failureOf(db.copyIn(LOAD, Flux.just(charset.encode(lines.replace("~", "\r\n")))));
        assertThat(failure.getMessage() + Loader.notes(failure)).contains(cause);
        assertThat(items()).isEmpty();
    }

    @Test
    void aCancelAfterTheEndOfAnExportDoomsNothing() {
        Mono<?> export = db.copyOut("copy item to stdout")
                .count()
                .flatMap(count -> Mono.never())
                .timeout(Duration.ofSeconds(1), Mono.empty());
        await(REQUIRED.run(insert(1).then(export).then(insert(2))));
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void theOptionsThatTheErrorsNameLoadTheFile() {
        String options = "copy item from stdin (format csv, header, delimiter ';', encoding '%s')";
        String file = "label;id\né;1\n";
        await(db.copyIn(
                options.formatted("win1252"),
                Flux.just(Charset.forName("windows-1252").encode(file))));
        await(db.copyIn(options.formatted("UTF8"), bytes(MARK + file)));

        assertThat(failureOf(db.copyIn(options.formatted("win1252"), bytes(MARK + file))))
                .hasMessageContaining("another encoding");
        assertThat(items()).containsExactly("é|1", "é|1");
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            quoteCharacter = '`',
            value = {
                "copy sheet (delimiter, encoding) from stdin (format csv, header)",
                "copy sheet (csv, header) from stdin /* no delimiter */ with (FORMAT 'csv', HEADER true)",
                "copy sheet (delimiter, csv) from stdin (format csv, header, force_not_null (delimiter))",
                "copy sheet (delimiter, csv) from stdin with csv header force not null csv, delimiter",
                "copy sheet (delimiter, csv) from stdin csv header where delimiter <> 'delimiter'"
            })
    void aColumnNamedLikeAnOptionDoesNotHideSemicolons(String sql) {
        pg.execute("create table sheet (csv text, header text, delimiter text, encoding text)");

        assertThat(failureOf(db.copyIn(sql, bytes("a;b\nmug;1,5\n")))).hasMessageContaining("semicolons");
        assertThat(await(db.copyIn(sql, bytes(MARK + "a,b\nmug,1\n")))).isOne();
    }

    @Test
    void aColumnNamedLikeAnOptionIsNotTakenForIt() {
        pg.execute("create table sheet (csv text, header int, encoding text)");

        assertThat(await(db.copyIn("copy sheet (csv, header) from stdin", bytes("a;b\t1\n"))))
                .isOne();
        assertThat(await(
                        db.copyIn("copy sheet (encoding ) from stdin (format csv, header off)", bytes(MARK + "a;b\n"))))
                .isOne();
        assertThat(Loader.notes(failureOf(db.copyIn("copy sheet (header) from stdin", bytes("title\n")))))
                .anyMatch(note -> note.endsWith("give COPY the option header."));
    }
}
