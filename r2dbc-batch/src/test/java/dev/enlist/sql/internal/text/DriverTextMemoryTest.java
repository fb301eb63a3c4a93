package dev.enlist.sql.internal.text;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.management.ThreadMXBean;
import java.lang.management.ManagementFactory;
import org.junit.jupiter.api.Test;

/** The limits on a script's statements leave room for only a few copies of one. */
class DriverTextMemoryTest {

    @Test
    void aLongStringIsRewrittenWithoutABufferOfTwiceItsSize() {
        String filler = "x".repeat(2_000_000);
        String sql = "select length(E'\\'" + filler + "')";
        ThreadMXBean threads = (ThreadMXBean) ManagementFactory.getThreadMXBean();
        assertThat(DriverText.rewrite("select E'\\''")).isEqualTo("select E''''");

        long before = threads.getCurrentThreadAllocatedBytes();
        String rewritten = DriverText.rewrite(sql);
        long allocated = threads.getCurrentThreadAllocatedBytes() - before;

        assertThat(rewritten.equals("select length(E'''" + filler + "')")).isTrue();
        assertThat(allocated).isLessThan(6L * sql.length());
    }
}
