package dev.enlist.test;

import static org.assertj.core.api.Assertions.assertThat;

import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import reactor.core.publisher.Flux;

@ExtendWith(PostgresExtension.class)
class OrdinaryRoleTest {

    private static List<String> query(TestDatabase db, String sql) {
        return Flux.usingWhen(
                        db.pool().create(),
                        connection -> Flux.from(connection.createStatement(sql).execute())
                                .concatMap(result -> result.map(row -> row.get(0, String.class))),
                        Connection::close)
                .collectList()
                .block(Duration.ofSeconds(30));
    }

    @Test
    void policiesApplyToItsPoolsAndNotToTheHelpers(TestDatabase db) {
        db.execute("create table before as select 'x' as name");
        TestDatabase app = db.asOrdinaryRole();
        app.execute(
                "create table note (id serial, name text)",
                "insert into note (name) values ('open'), ('secret')",
                "alter table note enable row level security",
                "create policy shown on note using (name <> 'secret')");

        assertThat(query(app, "insert into note (name) select name from before returning name"))
                .containsExactly("x");
        assertThat(query(app, "reset role; select name from note order by id")).containsExactly("open", "x");
        assertThat(query(db, "select name from note")).hasSize(3);
        assertThat(app.queryLong("select count(*) from note")).isEqualTo(3);
        assertThat(db.asOrdinaryRole()).isSameAs(app).isSameAs(app.asOrdinaryRole());
    }

    @Test
    void theRoleGoesWithItsDatabase(TestDatabase db) {
        String count;
        try (TestDatabase other = db.server().newDatabase()) {
            query(other.asOrdinaryRole(), "create table own (id int)");
            count = "select count(*) from pg_roles where rolname = '" + other.schema() + "_app'";
            assertThat(db.queryLong(count)).isOne();
        }

        assertThat(db.queryLong(count)).isZero();
    }
}
