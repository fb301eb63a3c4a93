package dev.enlist.examples.docs;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(PostgresExtension.class)
class ReadmeDocTest {

    @Test
    void theFirstExampleMovesTheMoneyAndPrintsTheAccounts(TestDatabase database) {
        database.execute(
                "create table account (id int primary key, balance bigint)",
                "insert into account values (1, 100), (2, 100)");
        ByteArrayOutputStream printed = new ByteArrayOutputStream();
        PrintStream console = System.out;

        System.setOut(new PrintStream(printed, true, UTF_8));
        try {
            Transfer.main(new String[] {database.r2dbcUrl()});
        } finally {
            System.setOut(console);
        }

        assertThat(printed.toString(UTF_8)).contains("[Account[id=1, balance=50], Account[id=2, balance=150]]");
        assertThat(database.queryList("select balance from account order by id", Long.class))
                .containsExactly(50L, 150L);
    }
}
