package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.test.TestDatabase;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Mono;

class SettingsTest extends WithScopes {

    private static final String SESSION = "select concat_ws('|', pg_backend_pid(), current_setting('work_mem'),"
            + " current_setting('lock_timeout'), current_setting('transaction_isolation'),"
            + " current_setting('transaction_read_only'))";

    private static final TransactionScope TUNED = REQUIRED.setting("work_mem", "77MB")
            .lockTimeout(Duration.ofSeconds(7))
            .isolation(IsolationLevel.SERIALIZABLE)
            .readOnly();

    @Test
    void noOptionOutlivesItsTransactionHoweverItEnds() {
        usePool(1);
        String before = await(text(SESSION));

        assertThat(await(TUNED.run(text(SESSION)))).endsWith("|77MB|7s|serializable|on");
        assertThat(await(text(SESSION))).isEqualTo(before);

        failureOf(TUNED.run(text(SESSION).then(fail())));
        assertThat(await(text(SESSION))).isEqualTo(before);

        await(TUNED.stream(text(SESSION).concatWith(Mono.never())).next());
        assertThat(await(REQUIRED.run(text(SESSION)))).isEqualTo(before);
    }

    @Test
    void aNestedScopesSettingGoesWithItsRollback() {
        Mono<String> tenant = text("select current_setting('app.tenant')");
        Mono<String> undone =
                NESTED.setting("app.tenant", "inner").rollbackOnly().run(tenant);

        assertThat(await(REQUIRED.setting("app.tenant", "outer")
                        .run(undone.concatWith(tenant).collectList())))
                .containsExactly("inner", "outer");
    }

    @Test
    void aJoinedScopesSettingLastsForTheRestOfTheTransaction() {
        Mono<String> tenant = text("select current_setting('app.tenant')");

        assertThat(await(REQUIRED.run(insert(1)
                        .then(REQUIRED.setting("app.tenant", "joined").run(tenant))
                        .then(tenant))))
                .isEqualTo("joined");
    }

    @Test
    void aSettingsValueIsNeverSql() {
        String hostile = "x'; drop table t; --";

        assertThat(await(REQUIRED.setting("app.tenant", hostile).run(text("select current_setting('app.tenant')"))))
                .isEqualTo(hostile);
        assertThatThrownBy(() -> REQUIRED.setting(hostile, "1")).isInstanceOf(IllegalArgumentException.class);
        assertThatThrownBy(() -> REQUIRED.isolation(IsolationLevel.valueOf(hostile)))
                .isInstanceOf(IllegalArgumentException.class);
    }

    @Test
    void aSettingThatTheServerRefusesFailsTheFirstStatement() {
        Throwable failure = failureOf(REQUIRED.setting("no_such_setting", "1").run(insert(1)));

        assertThat(failure).isInstanceOf(R2dbcException.class).hasMessageContaining("no_such_setting");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aReadOnlyTransactionCannotWrite() {
        assertThat(sqlState(failureOf(REQUIRED.readOnly().run(insert(1))))).isEqualTo("25006");
    }

    @Test
    void lockTimeoutBoundsAWaitForALock() {
        pg.execute("begin", "lock table t");

        Throwable failure =
                failureOf(REQUIRED.lockTimeout(Duration.ofMillis(20)).run(insert(1)));

        pg.execute("rollback");
        assertThat(sqlState(failure)).isEqualTo("55P03");
    }

    @Test
    void aScopeWithoutATransactionRefusesOptionsThatNeedOne() {
        assertThat(failureOf(SUPPRESS.setting("app.tenant", "a").run(insert(1))))
                .isInstanceOf(ScopeViolationException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void noSettingTakesTheSnapshotBeforeALock() {
        TransactionScope repeatable = REQUIRED.isolation(IsolationLevel.REPEATABLE_READ);
        int written = 0;
        for (TransactionScope scope : List.of(
                repeatable.lockTimeout(PATIENCE),
                repeatable.setting("app.tenant", "it's").setting("search_path", pg.schema() + ", public"))) {
            try (TestDatabase writer = pg.server().newDatabase()) {
                writer.execute("begin", "insert into " + pg.schema() + ".t values (" + ++written + ")");
                CompletableFuture<String> count = scope.run(run("lock table t").then(text("select count(*) from t")))
                        .toFuture();
                pg.awaitLockWait();
                writer.execute("commit");

                assertThat(await(count)).isEqualTo(Integer.toString(written));
            }
        }
    }

    @Test
    void aSettingMeansTheSameAtEveryLevel() {
        TransactionScope repeatable = REQUIRED.isolation(IsolationLevel.REPEATABLE_READ);
        for (String value : List.of("", "x'; drop table t; --", "\\'\\u0041 $1 \"é\" \uD83D\uDE00\n", "default")) {
            assertThat(await(repeatable.setting("App.select", value).run(text("select current_setting('app.select')"))))
                    .isEqualTo(value);
        }
        Mono<String> schemas = text("select current_schemas(false)::text");
        for (String list : List.of("", " PUBLIC ,\"" + pg.schema() + "\"", "\"$user\",\"a\"\", b\",pg_catalog")) {
            assertThat(await(repeatable.setting("search_path", list).run(schemas)))
                    .isEqualTo(await(REQUIRED.setting("search_path", list).run(schemas)));
        }
        assertThat(sqlState(failureOf(repeatable.setting("search_path", "a,,b").run(schemas))))
                .isEqualTo("22023");
    }

    @Test
    void theConnectionsEncodingCannotBeChanged() {
        pg.execute("create table words (word text)");
        Mono<Long> write =
                db.sql("insert into words values (:word)").bind("word", "é").update();
        Mono<Void> foreign = DatabaseClient.create(EnlistingConnectionFactory.of(pg.pool()))
                .sql("set names 'latin1'")
                .then();

        assertThat(failureOf(REQUIRED.setting("client_encoding", "LATIN1").run(write)))
                .isInstanceOf(ScopeViolationException.class);
        for (Mono<?> change : List.of(
                run("set local client_encoding to latin1"),
                run("SET NAMES 'LATIN1'"),
                db.sql("select set_config(:name, 'LATIN1', true)")
                        .bind("name", "client_encoding")
                        .update(),
                run("do $$ begin set local client_encoding = latin1; end $$"),
                foreign)) {
            assertThat(failureOf(REQUIRED.run(change.then(write))))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageContaining("UTF8");
        }
        assertThat(failureOf(db.batch(
                                db.sql("do $$ begin perform set_config('client_encoding', 'latin1', true); end $$"),
                                db.sql("insert into words values (:word)").bind("word", "é"))
                        .execute()))
                .isInstanceOf(ScopeViolationException.class);
        await(REQUIRED.setting("client_encoding", "utf-8")
                .run(run("set client_encoding = 'UTF8'").then(write)));
        assertThat(pg.queryList("select word from words", String.class)).containsExactly("é");
    }

    @Test
    void sqlCannotWeakenTheTransaction() {
        for (String weakening : List.of(
                "set transaction isolation level read committed",
                "/* */ SET LOCAL TRANSACTION DEFERRABLE, ISOLATION LEVEL REPEATABLE READ",
                "set transaction_isolation = 'read committed'",
                "set local \"transaction_isolation\" to default",
                "do $$ begin reset transaction_isolation; end $$",
                "do $body$ begin if true then reset transaction_read_only; end if; end $body$",
                "set transaction read write",
                "set transaction_read_only = off")) {
            assertThat(failureOf(TUNED.run(run(weakening).then(text(SESSION)))))
                    .as(weakening)
                    .isInstanceOf(ScopeViolationException.class);
        }
        assertThat(sqlState(failureOf(
                        TUNED.setting("transaction_isolation", "read committed").run(text(SESSION)))))
                .isEqualTo("25001");
        assertThat(await(REQUIRED.run(run("set transaction isolation level serializable, read only, deferrable")
                        .then(text(SESSION)))))
                .endsWith("|serializable|on");
    }
}
