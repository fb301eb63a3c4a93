package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import org.junit.jupiter.api.Test;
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
}
