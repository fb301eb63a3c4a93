package dev.enlist.examples.transfers;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.sql.Database;
import dev.enlist.sql.Rows;
import dev.enlist.tx.TransactionScope;
import java.util.List;
import java.util.Map;
import reactor.core.publisher.Mono;

/** Accounts, transfers and an audit log. */
final class Bank {

    record Account(long id, long balance) {}

    record Totals(long transfers, long moved) {}

    /** Three result sets from one round trip. */
    record Overview(long money, List<Account> richest, Totals totals) {}

    static final class InsufficientFunds extends RuntimeException {

        InsufficientFunds(long account) {
            super("account " + account + " cannot cover it");
        }
    }

    private final Database db;
    private final TransactionScope scope;

    Bank(Database db, RetryPolicy onDeadlock) {
        this.db = db;
        this.scope = TransactionScope.required().named("transfer").retry(onDeadlock);
    }

    Mono<Long> open(int accounts, long balance) {
        return db.sql("""
                        create table account (id bigint primary key, balance bigint not null);
                        create table transfer (source bigint, target bigint, amount bigint);
                        create table audit (entry text);
                        insert into account select id, :balance from generate_series(1, :accounts) id""").bind("accounts", accounts).bind("balance", balance).update();
    }

    /** Locks the source and then the target, so two transfers in opposite directions can deadlock. */
    Mono<Void> transfer(long source, long target, long amount) {
        return move(source, -amount)
                .flatMap(left -> left >= 0 ? move(target, amount) : refuse(source, amount))
                .then(db.sql("insert into transfer values (:source, :target, :amount)")
                        .bind(Map.of("source", source, "target", target, "amount", amount))
                        .defer())
                .as(scope::run);
    }

    private Mono<Long> move(long id, long amount) {
        return db.sql("update account set balance = balance + :amount where id = :id returning balance")
                .bind("id", id)
                .bind("amount", amount)
                .mapTo(Long.class)
                .one();
    }

    /** The audit entry has a transaction of its own, so it outlives the transfer's rollback. */
    private Mono<Long> refuse(long account, long amount) {
        return db.sql("insert into audit values (:entry)")
                .bind("entry", "refused " + amount + " from account " + account)
                .update()
                .as(TransactionScope.requiresNew()::run)
                .then(Mono.error(new InsufficientFunds(account)));
    }

    Mono<List<String>> audit() {
        return db.sql("select entry from audit").mapTo(String.class).list();
    }

    Mono<Overview> overview() {
        Rows<Long> money = db.sql("select sum(balance) from account").mapTo(Long.class);
        Rows<Account> richest = db.sql("select id, balance from account order by balance desc, id limit 2")
                .mapTo(Account.class);
        Rows<Totals> totals = db.sql("select count(*) as transfers, coalesce(sum(amount), 0) as moved from transfer")
                .mapTo(Totals.class);
        return db.batch(money, richest, totals)
                .execute()
                .map(results -> new Overview(
                        results.get(money).get(0),
                        results.get(richest),
                        results.get(totals).get(0)));
    }
}
