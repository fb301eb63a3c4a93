package dev.enlist.spring.internal;

import dev.enlist.tx.internal.failure.Notes;
import org.springframework.beans.factory.DisposableBean;
import org.springframework.beans.factory.config.BeanFactoryPostProcessor;
import org.springframework.beans.factory.config.ConfigurableListableBeanFactory;
import org.springframework.core.env.Environment;
import reactor.core.Disposable;
import reactor.core.Disposables;

/**
 * Applies {@code enlist.notes=false} for the application's life. It is a post-processor only so that it is made before,
 * and destroyed after, every bean that could run a statement, even with lazy initialization.
 */
public final class NotesSwitch implements BeanFactoryPostProcessor, DisposableBean {

    private final Disposable objection;

    public NotesSwitch(Environment environment) {
        objection =
                environment.getProperty(Notes.SWITCH, Boolean.class, true) ? Disposables.disposed() : Notes.turnOff();
    }

    @Override
    public void postProcessBeanFactory(ConfigurableListableBeanFactory beans) {}

    @Override
    public void destroy() {
        objection.dispose();
    }
}
