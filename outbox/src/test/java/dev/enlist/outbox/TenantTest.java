package dev.enlist.outbox;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.ServerSettings;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** The sender's settings, in the handler and on the outbox's own statements. */
class TenantTest extends OutboxFixture {

    private static final String ODD = "a \"b\", {c} \\ NULL \u00e9";

    @Test
    void aHandlerHasItsSendersSettingsAndNoOthers() {
        await(REQUIRED.run(send("k", "1")
                .contextWrite(ServerSettings.of("app.tenant", ODD).and("app.user", "NULL")::addTo)
                .then(send("k", "2").contextWrite(ServerSettings.of("app.tenant", "bolt")::addTo))
                .then(send("k", "3"))));

        await(outbox.worker()
                .on(
                        "job",
                        String.class,
                        (what, it) -> db.sql(
                                        "insert into effect (what) values (concat("
                                                + "current_setting('app.tenant', true), '/', current_setting('app.user', true)))")
                                .update())
                .drain()
                .contextWrite(ServerSettings.of("app.tenant", "the drainer")::addTo));

        assertThat(effects()).containsExactly(ODD + "/NULL", "bolt/", "/");
    }

    @Test
    void aTenantsRoleNeedsNoRightToTheTables() {
        pg.asOrdinaryRole();
        String role = pg.schema() + "_app";
        Once once = Once.of(db);
        await(once.initialize());
        pg.execute(
                "revoke all on all tables in schema " + pg.schema() + " from " + role,
                "grant all on effect to " + role);

        await(once.run("key", "", Void.class, send("plain").then(send("k", "with key")))
                .contextWrite(ServerSettings.of("role", role)::addTo));
        await(outbox.worker()
                .on(
                        "job",
                        String.class,
                        (what, it) -> db.sql("insert into effect (what) values (current_user)")
                                .defer())
                .drain());

        assertThat(effects()).containsExactly(role, role);
    }

    @Test
    void underAnotherSearchPathTheTableNeedsItsSchema() {
        ServerSettings elsewhere = ServerSettings.of("search_path", "pg_catalog");
        Outbox named = outbox.table(pg.schema() + ".enlist_outbox");

        assertThat(failureOf(send("a").contextWrite(elsewhere::addTo))).hasMessageContaining("Name its schema");
        assertThat(failureOf(Once.of(db).run("k", "", Void.class, Mono.empty()).contextWrite(elsewhere::addTo)))
                .hasMessageContaining("Name its schema");
        await(named.message("job", "a").orderedBy("k").send().contextWrite(elsewhere::addTo));
        await(named.worker()
                .on(
                        "job",
                        String.class,
                        (what, it) -> db.sql("insert into " + pg.schema()
                                        + ".effect (what) values (current_setting('search_path'))")
                                .update())
                .drain());

        assertThat(effects()).containsExactly("pg_catalog");
    }
}
