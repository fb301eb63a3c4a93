package dev.enlist.conformance.servers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Query;
import dev.enlist.sql.ScriptException;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.reactivestreams.Publisher;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Mono;

class ImplicitCommitTest extends OnMariaDbAndH2 {

    @Test
    void ddlInAScopeIsRefusedByNameHoweverItIsSent() {
        Query ddl = db.sql("/* new */ Create table u (id int)");
        List<Publisher<?>> ways = List.of(
                ddl.update(),
                ddl.defer(),
                ddl.results(),
                ddl.mapTo(String.class).stream(),
                db.batch(inserting(2), ddl).execute(),
                DatabaseClient.create(EnlistingConnectionFactory.of(pool))
                        .sql("create table u (id int)")
                        .then());

        for (Publisher<?> way : ways) {
            assertThat(failureOf(REQUIRED.run(insert(1).thenMany(way))))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageStartingWith("CREATE was not sent");
        }
        assertThat(failureOf(REQUIRED.run(insert(1).then(ddl.update().onErrorComplete()))))
                .isInstanceOf(TransactionAbortedException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aReadOnlyDatabaseWritesNothing() {
        await(insert(1));

        for (String write : List.of("truncate table t", "drop table t", "insert into t values (2)")) {
            failureOf(db.readOnly().sql(write).update());
        }

        assertThat(await(db.readOnly()
                        .sql("select id from t")
                        .mapTo(Integer.class)
                        .list()))
                .containsExactly(1);
    }

    @Test
    void soAreOtherStatementsThatCommit() {
        List<String> statements = engine == Engine.H2
                ? List.of("truncate table t", "analyze", "set mode mysql", "comment on table t is 'a'", "drop table t")
                : List.of(
                        "truncate t",
                        "lock tables t write",
                        "analyze table t",
                        "/*!40000 alter table t force */",
                        "begin not atomic insert into t values (2); truncate table t; end",
                        "if 1 then drop table t; end if");

        for (String sql : statements) {
            assertThat(failureOf(REQUIRED.run(insert(1).then(db.sql(sql).update()))))
                    .hasMessageContaining("was not sent");
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void theirHarmlessLookalikesRunAndCommitNothing() {
        List<String> statements = engine == Engine.H2
                ? List.of("set @a = 1", "set schema public", "set query_timeout 0", "set time zone local")
                : List.of("create or replace temporary table u (id int)", "drop temporary table u", "analyze select 1");

        for (String sql : statements) {
            await(REQUIRED.rollbackOnly().run(insert(1).then(db.sql(sql).update())));
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void aBatchWithDdlIsRefusedOnMariaDbAndSaysWhatStaysOnH2() {
        Mono<Long> batch = db.sql("insert into t values (1); create table u (id int); insert into t values (2);"
                        + " insert into t values (2)")
                .update();

        Throwable failure = failureOf(batch);

        if (engine == Engine.MARIADB) {
            assertThat(failure).isInstanceOf(ScopeViolationException.class).hasMessageContaining("CREATE");
            assertThat(ids()).isEmpty();
        } else {
            assertThat(failure).hasStackTraceContaining("has been committed up to statement 2");
            assertThat(ids()).containsExactly(1);
            execute("create table a (id int); insert into a values (1); create table b as select * from a");
            assertThat(await(text("select id from b"))).isEqualTo("1");
        }
    }

    @Test
    void aScriptRollsBackToItsLastDdlAndSaysSo() {
        String script = """
                insert into t values (1);
                create table u (id int);
                insert into t values (2);
                """;

        assertThat(failureOf(db.script(script + "insert into t values (2);").run()))
                .isInstanceOf(ScriptException.class)
                .hasMessageContaining("committed up to and including the statement on line 2");
        assertThat(ids()).containsExactly(1);

        await(db.script("drop table u; delete from t;\n" + script).run());
        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aScriptWithDdlCannotJoinATransaction() {
        Mono<?> script = db.script("insert into t values (2);\ndrop table t;").run();

        assertThat(failureOf(REQUIRED.run(insert(1).then(script))))
                .isInstanceOf(ScriptException.class)
                .hasMessageContaining("DROP would commit the surrounding transaction");
        assertThat(ids()).isEmpty();
    }
}
