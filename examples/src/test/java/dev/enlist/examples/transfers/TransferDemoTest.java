package dev.enlist.examples.transfers;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import java.nio.charset.StandardCharsets;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;

@ExtendWith(PostgresExtension.class)
class TransferDemoTest {

    private final ByteArrayOutputStream printed = new ByteArrayOutputStream();
    private final PrintStream out = new PrintStream(printed, true, StandardCharsets.UTF_8);

    @Test
    void reportsWhatItMeasured(TestDatabase database) {
        assertThat(new TransferDemo(database, out).run(40)).isTrue();

        assertThat(printed.toString(StandardCharsets.UTF_8))
                .contains("40 done", "3 on its own", "rolled back", "[refused 1000000 from account 1]")
                .contains("3 result sets in 1 round trip", "transfers=41", "200000 before, 200000 after");
    }

    @Test
    void noticesLostMoney(TestDatabase database) {
        PrintStream robbing = new PrintStream(printed, true, StandardCharsets.UTF_8) {
            @Override
            public void println(String line) {
                if (line.startsWith("10 transfers")) {
                    database.execute("update account set balance = balance - 1 where id = 1");
                }
                super.println(line);
            }
        };

        assertThat(new TransferDemo(database, robbing).run(10)).isFalse();
        assertThat(printed.toString(StandardCharsets.UTF_8)).contains("200000 before, 199999 after", "WAS LOST");
    }
}
