package dev.enlist.conformance.foreign;

import static org.assertj.core.api.Assertions.assertThat;
import static org.jooq.impl.DSL.table;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.EnlistingConnectionFactory;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.Result;
import org.jooq.DSLContext;
import org.jooq.impl.DSL;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.springframework.r2dbc.core.DatabaseClient;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

@ExtendWith(PostgresExtension.class)
class OtherClientsDocTest {

    private TestDatabase pg;
    private ConnectionFactory pool;

    @BeforeEach
    void createTables(TestDatabase database) {
        Jooq.warmUp();
        pg = database;
        pool = database.pool();
        pg.execute("create table orders (id int)", "create table audit (id int)");
    }

    @Test
    void databaseClient() {
        EnlistingConnectionFactory factory = EnlistingConnectionFactory.of(pool);
        DatabaseClient spring = DatabaseClient.create(factory);
        Database db = Database.of(pool);

        Mono<Long> both = spring.sql("insert into orders values (1)")
                .then()
                .then(db.sql("insert into audit values (1)").update())
                .as(TransactionScope.required()::run);

        assertAllOrNothing(both, 2);
    }

    @Test
    void plainR2dbc() {
        EnlistingConnectionFactory factory = EnlistingConnectionFactory.of(pool);

        Flux<Long> inserted = Flux.usingWhen(
                factory.create(),
                connection -> Flux.from(connection
                                .createStatement("insert into orders values (2)")
                                .execute())
                        .flatMap(Result::getRowsUpdated),
                Connection::close);

        assertAllOrNothing(inserted.single(), 1);
    }

    @Test
    void jooq() {
        EnlistingConnectionFactory strict = EnlistingConnectionFactory.of(pool).requireTransaction();

        Mono<Integer> inserted = Mono.deferContextual(context -> {
            DSLContext jooq = DSL.using(strict.boundTo(context));
            return Mono.from(jooq.insertInto(table("orders")).values(3));
        });

        assertAllOrNothing(inserted, 1);
    }

    private void assertAllOrNothing(Mono<?> work, int rows) {
        String count = "select (select count(*) from orders) + (select count(*) from audit)";
        TransactionScope.required().rollbackOnly().run(work).block();
        assertThat(pg.queryLong(count)).isZero();
        TransactionScope.required().run(work).block();
        assertThat(pg.queryLong(count)).isEqualTo(rows);
    }
}
