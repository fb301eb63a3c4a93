package dev.enlist.examples.docs;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.IsolationLevel;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import reactor.core.publisher.Mono;

@ExtendWith(PostgresExtension.class)
class ReadmeDocTest {

    @Test
    void theFirstExampleMovesTheMoney(TestDatabase database) {
        database.execute(
                "create table account (id int primary key, balance bigint)",
                "insert into account values (1, 100), (2, 100)");
        String url = database.r2dbcUrl();

        Database db = Database.of(ConnectionFactories.get(url)); // r2dbc:pool:postgresql://me@localhost/shop
        TransactionScope scope = TransactionScope.required()
                .isolation(IsolationLevel.SERIALIZABLE)
                .retry(RetryPolicy.onConflict());

        // Statements know nothing of transactions. They join the one that their subscriber is in.
        Query move = db.sql("update account set balance = balance + :amount where id = :id");
        Mono<Long> debit = move.bind("id", 1).bind("amount", -50).update();
        Mono<Long> credit = move.bind("id", 2).bind("amount", 50).update();

        // Completes only once it has committed.
        Mono<Void> transfer = debit.then(credit).then().as(scope::run);

        transfer.block();
        assertThat(database.queryList("select balance from account order by id", Long.class))
                .containsExactly(50L, 150L);
    }
}
