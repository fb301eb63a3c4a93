package dev.enlist.examples.docs;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.sql.Query;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactories;
import java.util.List;
import reactor.core.publisher.Mono;

class Transfer {
    record Account(int id, long balance) {}

    public static void main(String[] args) {
        Database db = Database.of(ConnectionFactories.get(args[0])); // r2dbc:pool:postgresql://me@localhost/shop
        TransactionScope scope = TransactionScope.required().retry(RetryPolicy.onConflict());

        // Statements join the transaction that their subscriber is in.
        Query move = db.sql("update account set balance = balance + :amount where id = :id");
        Mono<Long> debit = move.bind("id", 1).bind("amount", -50).update();
        Mono<Long> credit = move.bind("id", 2).bind("amount", 50).update();
        Mono<List<Account>> accounts =
                db.sql("select * from account order by id").mapTo(Account.class).list();

        // The rows arrive only after the commit.
        System.out.println(scope.run(debit.then(credit).then(accounts)).block());
    }
}
