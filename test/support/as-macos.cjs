// Makes Node say that it runs on macOS. Nothing else about the system changes.
Object.defineProperty(process, 'platform', { value: 'darwin' })
