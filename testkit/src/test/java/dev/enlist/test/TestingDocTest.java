package dev.enlist.test;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.Result;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class TestingDocTest {

    @Nested
    @ExtendWith(PostgresExtension.class)
    class OrdersTest {

        @BeforeEach
        void createTable(TestDatabase db) {
            db.execute("create table orders (id int primary key)");
        }

        @Test
        void storesAnOrder(TestDatabase db) {
            placeOrder(db.pool()).block();
            assertThat(db.queryLong("select count(*) from orders")).isEqualTo(1);
        }
    }

    @Test
    @ExtendWith(PostgresExtension.class)
    void losesAReply(TestDatabase db) {
        db.execute("create table orders (id int primary key)");

        db.relay().cutAfter("insert into orders");
        assertThatThrownBy(placeOrder(db.relayedPool(1))::block).isInstanceOf(R2dbcException.class);
        assertThat(db.queryLong("select count(*) from orders")).isEqualTo(1);
    }

    @Test
    @ExtendWith(PostgresExtension.class)
    void checksBuffers(TestDatabase db) {
        db.execute("create table orders (id int primary key)");

        try (NettyLeakCheck leaks = NettyLeakCheck.start()) {
            placeOrder(db.pool()).block();
        }
    }

    @Test
    void restartsAServerOfItsOwn() {
        try (PostgresServer server =
                        PostgresServer.builder().setting("work_mem", "8MB").start();
                TestDatabase db = server.newDatabase()) {
            db.execute("create table orders (id int primary key)");
            server.restart();
            placeOrder(db.pool()).block();
            db.assertClean();
        }
    }

    private static Mono<Void> placeOrder(ConnectionFactory factory) {
        return Flux.usingWhen(
                        factory.create(),
                        connection -> Flux.from(connection
                                        .createStatement("insert into orders values (1)")
                                        .execute())
                                .concatMap(Result::getRowsUpdated),
                        Connection::close)
                .then();
    }
}
