package dev.enlist.conformance.scripts;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.servers.NeedsOwnSession;
import dev.enlist.sql.Database;
import dev.enlist.sql.Script;
import dev.enlist.sql.ScriptException;
import dev.enlist.sql.ScriptReport;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.IntFunction;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import reactor.core.Disposable;
import reactor.core.publisher.Mono;

class ScriptTest extends OnBothPaths {

    @TempDir
    Path folder;

    private Path file(byte[] content) throws IOException {
        return Files.write(folder.resolve("load.sql"), content);
    }

    private static String lines(int count, IntFunction<String> line) {
        return IntStream.rangeClosed(1, count).mapToObj(line).collect(Collectors.joining("\n", "", "\n"));
    }

    private static ScriptException faultOf(Script script) {
        Throwable failure = failureOf(script.run());
        assertThat(failure).isInstanceOf(ScriptException.class);
        return (ScriptException) failure;
    }

    @Test
    void runsAFileHoweverItWasSaved() throws IOException {
        String sql = "-- tea\ncreate table word (w text);\ncopy word from stdin;\nZoë\n\\.\n"
                + "insert into word values ('thé; 🍵')";
        for (byte[] saved : List.of(
                sql.getBytes(UTF_8),
                ("\uFEFF" + sql).getBytes(UTF_8),
                sql.getBytes(UTF_16),
                ("\uFEFF" + sql.replace("\n", "\r\n")).getBytes(UTF_16LE))) {
            ScriptReport report = await(db.script(file(saved)).run());

            assertThat(report).isEqualTo(new ScriptReport(3, 2, saved.length, saved.length));
            assertThat(pg.queryList("select w from word", String.class)).containsExactly("Zoë", "thé; 🍵");
            pg.execute("drop table word");
        }
    }

    @Test
    void undecodableBytesGiveTheLineAndTheRemedyThatWorks() throws IOException {
        Path file = file("insert into t values (1);\ncreate table word as select 'thé' w;".getBytes(ISO_8859_1));

        assertThat(faultOf(db.script(file)))
                .hasMessageStartingWith(file + ", line 2:")
                .hasMessageContaining(".charset(");
        assertThat(ids()).isEmpty();

        await(db.script(file).charset(ISO_8859_1).run());
        assertThat(pg.queryList("select w from word", String.class)).containsExactly("thé");
    }

    @Test
    void noBreakSpacesAreNamedAsTheCauseOfASyntaxError() {
        assertThat(faultOf(db.script("delete\u00a0from t"))).hasMessageContaining("no-break spaces");
    }

    @Test
    void anEmptyScriptSucceedsAndAMissingFileDoesNot() {
        assertThat(await(db.script("-- nothing").run())).isEqualTo(new ScriptReport(0, 0, 10, 10));
        assertThat(failureOf(db.script(folder.resolve("absent.sql")).run())).isInstanceOf(NoSuchFileException.class);
    }

    @Test
    void aPsqlCommandIsRefusedBeforeAnythingRuns() {
        Script script = db.script("insert into t values (1);\n\n\\connect other\n");

        assertThat(faultOf(script.statementByStatement()).line()).isEqualTo(3);
        assertThat(ids()).isEmpty();
    }

    @Test
    void whatLooksLikeAParameterIsLeftAlone() {
        await(db.script("""
                        create function twice(int) returns int language sql return $1 * 2;
                        create function add(n int) returns void language sql
                          begin atomic insert into t values ($1); insert into t values ($1 + 1); end;
                        prepare put(int) as insert into t values ($1);
                        execute put(twice(1));
                        select add(10);
                        insert into t select cardinality((array[5, 6])[x:x]) from (select 2 x) s;
                        insert into t select 30 where '{"a": 1}'::jsonb ? 'a';
                        """).run());

        assertThat(ids()).containsExactly(1, 2, 10, 11, 30);
    }

    @Test
    void aStatementMayBeRepeatedAfterItsTableHasChanged() {
        String script = "select * from t; alter table t add more int; select * from t; insert into t values (1)";

        assertThat(await(db.script(script).run()).statements()).isEqualTo(4);
    }

    @Test
    void aFailureGivesFileLineAndStatementAndLeavesNothing() throws IOException {
        String sql = lines(1_200, id -> "insert into t values (" + id + ");") + "insert into t\nvalues (7);\nselect 1";
        Path file = file(sql.getBytes(UTF_8));

        ScriptException fault = faultOf(db.script(file));

        assertThat(fault).hasMessageStartingWith(file + ", line 1201: \"insert into t values (7)\" failed: duplicate");
        assertThat(fault.script()).isEqualTo(file.toString());
        assertThat(fault.line()).isEqualTo(1_201);
        assertThat(fault.statement()).contains("insert into t\nvalues (7)");
        assertThat(sqlState(fault)).isEqualTo("23505");
        assertThat(ids()).isEmpty();
    }

    @Test
    void badCopyDataIsFoundByItsLineHoweverMuchFollows() {
        String sql = "select 1;\ncopy t\nfrom stdin;\n1\ntwo\n" + lines(400_000, id -> "1" + id) + "\\.\n";

        for (Script script : List.of(db.script(sql), db.script(sql).statementByStatement())) {
            ScriptException fault = faultOf(script);

            assertThat(fault).hasMessageContaining("line 2: \"copy t from stdin\" failed at the data on line 5");
            assertThat(sqlState(fault)).isEqualTo("22P02");
            assertThat(ids()).isEmpty();
        }
    }

    @Test
    void aLongCopyStaysOneStatementAndReportsProgress() {
        pg.execute("create table node (id int primary key, parent int references node, note text)");
        String note = "\"" + "n".repeat(500) + "\n,\"\"\"";
        String sql = "copy node from stdin (format csv, header);\nid,parent,note\n"
                + lines(6_000, id -> id + ",6000," + note) + "\\.\ncopy t from stdin;\n\\.\ninsert into t values (1);";
        List<ScriptReport> reports = new CopyOnWriteArrayList<>();

        ScriptReport last = await(db.script(sql).onProgress(reports::add).run());

        assertThat(last).isEqualTo(new ScriptReport(3, 6_001, sql.length(), sql.length()));
        assertThat(reports).endsWith(last).extracting(ScriptReport::position).isSorted();
        assertThat(reports).filteredOn(report -> report.statements() == 0).hasSize(2);
        assertThat(pg.queryLong("select count(*) from node where note = repeat('n', 500) || E'\\n,\"'"))
                .isEqualTo(6_000);
    }

    @Test
    void aListenerThatThrowsFailsTheScript() {
        IllegalStateException thrown = new IllegalStateException("enough");
        String longCopy = "copy t from stdin;\n" + lines(200_000, Integer::toString) + "\\.\n";

        for (String sql : List.of("insert into t values (1)", longCopy)) {
            Script script = db.script(sql).onProgress(report -> {
                throw thrown;
            });
            assertThat(failureOf(script.run())).isSameAs(thrown);
            assertThat(ids()).isEmpty();
        }
    }

    @Test
    void itsOwnBeginAndCommitDoNotEndTheTransaction() {
        String sql = "begin; insert into t values (1); savepoint s; insert into t values (2); rollback to s; commit;";

        await(REQUIRED.rollbackOnly().run(db.script(sql).run()));
        assertThat(ids()).isEmpty();
        assertThat(sqlState(faultOf(db.script(sql + "select 1 / 0")))).isEqualTo("22012");
        assertThat(ids()).isEmpty();

        await(db.script(sql).run());
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void theIsolationThatItAsksForIsGivenOrRefused() {
        String record = "create table level as select current_setting('transaction_isolation') l; commit";
        for (String begin : List.of(
                "begin isolation level repeatable read;", "begin; set transaction isolation level repeatable read;")) {
            Script script = db.script(begin + record);

            assertThat(failureOf(REQUIRED.run(script.run()))).isInstanceOf(ScopeViolationException.class);
            await(script.run());
            assertThat(pg.queryList("select l from level", String.class)).containsExactly("repeatable read");
            pg.execute("drop table level");
        }
    }

    @Test
    void aFailureUndoesAllItsTransactions() {
        Script script = db.script("""
                begin; insert into t values (1); commit and chain; insert into t values (2); commit;
                begin; insert into t values (3); rollback;
                insert into t values (4); commit;
                select 1 / 0""");

        assertThat(faultOf(script).line()).isEqualTo(4);
        assertThat(ids()).isEmpty();
    }

    @Test
    void otherTransactionControlIsRefusedByLine() {
        for (String sql : List.of(
                "insert into t values (1);\ncommit and chain;",
                "begin; insert into t values (1);\ncommit and chain;",
                "begin; insert into t values (1);\nprepare transaction 'p';",
                "insert into t values (1);\ncommit prepared 'p';",
                "begin;\nset transaction snapshot '1-1'; commit;",
                "insert into t values (1);\nbegin; select 1;")) {
            assertThat(faultOf(db.script(sql)).line()).as(sql).isEqualTo(2);
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void aSwallowedFailureOrRefusalDoomsTheCallersTransaction() {
        for (String sql : List.of("select 1 / 0", "\\echo hello")) {
            Mono<?> swallowed = db.script(sql).run().onErrorComplete();

            assertThat(failureOf(REQUIRED.run(insert(1).then(swallowed))))
                    .isInstanceOf(TransactionAbortedException.class);
            assertThat(ids()).isEmpty();
        }
    }

    @Test
    void whatCannotRunInATransactionRunsStatementByStatement() {
        Script script = db.script("create index concurrently on t (id desc); vacuum t");

        assertThat(faultOf(script)).hasMessageContaining("statementByStatement()");
        assertThat(failureOf(REQUIRED.run(script.statementByStatement().run())))
                .isInstanceOf(ScopeViolationException.class);
        assertThat(await(script.statementByStatement().run()).statements()).isEqualTo(2);
    }

    @Test
    @NeedsOwnSession("each statement may get another session")
    void statementByStatementHasOneSessionAndItsOwnTransactions() {
        ScriptException fault = faultOf(db.script("""
                        set app.first = 1;
                        insert into t values (current_setting('app.first')::int);
                        begin; insert into t values (2); rollback;
                        begin; insert into t values (3); commit;
                        copy t from stdin;
                        4
                        \\.
                        begin; insert into t values (5);
                        select 1 / 0;
                        commit;
                        insert into t values (6);
                        """).statementByStatement());

        assertThat(fault.line()).isEqualTo(9);
        assertThat(ids()).containsExactly(1, 3, 4);
    }

    @Test
    void cancellingStopsItOnTheServer() {
        Script script = db.script("insert into t values (1); select pg_sleep(600); insert into t values (2)");

        cancelWhileAsleep(script);
        assertThat(ids()).isEmpty();

        cancelWhileAsleep(script.statementByStatement());
        assertThat(ids()).containsExactly(1);
    }

    private void cancelWhileAsleep(Script script) {
        Disposable running = script.run().subscribe();
        pg.awaitRunning("pg_sleep(600)");
        running.dispose();
        pg.await(
                "the sleep to end",
                () -> pg.queryLong("select count(*) from pg_stat_activity where application_name"
                                + " = current_setting('application_name') and wait_event = 'PgSleep'")
                        == 0);
        pg.assertClean(PATIENCE);
    }

    @Test
    void aConnectionLostStatementByStatementLeavesTheOutcomeUnknown() {
        Database relayed = path.database(pg.relayedPool(1));
        pg.relay().cutAfter("values (2)");

        Throwable failure = failureOf(relayed.script("insert into t values (1);\ninsert into t values (2)")
                .statementByStatement()
                .run());

        assertThat(failure).isInstanceOf(CommitUnknownException.class);
        assertThat(failure.getSuppressed()).anySatisfy(note -> assertThat(note).hasMessageContaining("line 2"));
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void statementsTravelTogetherOnThePipelinedPath() {
        Database relayed = Database.of(pg.relayedPool(1));
        await(insert(relayed, 0));
        pg.relay().resetRoundTrips();

        await(relayed.script(lines(3_000, id -> "insert into t values (" + id + ");"))
                .run());

        // Three pieces, and what saves the settings, puts them back and commits.
        assertThat(pg.relay().roundTrips()).isLessThan(10);
        assertThat(ids()).hasSize(3_001);
    }
}
