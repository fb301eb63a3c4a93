package dev.enlist.test;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import ch.qos.logback.classic.Logger;
import io.netty.buffer.ByteBufAllocator;
import io.netty.util.ResourceLeakDetector;
import org.junit.jupiter.api.Test;
import org.slf4j.LoggerFactory;

class NettyLeakCheckTest {

    @Test
    void aDroppedBufferIsReportedWithWhereItWasMade() {
        ResourceLeakDetector.Level before = ResourceLeakDetector.getLevel();
        Logger log = (Logger) LoggerFactory.getLogger(ResourceLeakDetector.class);
        // Keeps the expected report off the console.
        log.setAdditive(false);
        try {
            NettyLeakCheck check = NettyLeakCheck.start();
            ByteBufAllocator.DEFAULT.buffer(8);
            assertThatThrownBy(check::close).hasMessageContaining("aDroppedBufferIsReported");
        } finally {
            log.setAdditive(true);
        }
        assertThat(ResourceLeakDetector.getLevel()).isEqualTo(before);
    }
}
