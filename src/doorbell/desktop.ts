import { run } from '#clients/common/run.ts'
import type { Environment } from '#config/settings.ts'

const APPLESCRIPT = [
  'on run argv',
  'display notification (item 2 of argv) with title (item 1 of argv)',
  'end run',
]

const POWERSHELL = [
  'Add-Type -AssemblyName System.Windows.Forms, System.Drawing',
  '$icon = New-Object System.Windows.Forms.NotifyIcon',
  '$icon.Icon = [System.Drawing.SystemIcons]::Information',
  '$icon.Visible = $true',
  "$icon.ShowBalloonTip(5000, $env:HQ_TITLE, $env:HQ_TEXT, 'Info')",
  'Start-Sleep 5',
  '$icon.Dispose()',
].join('; ')

/** The words go as arguments or variables, never into a script. */
export async function notifyDesktop(title: string, text: string, env: Environment): Promise<boolean> {
  switch (process.platform) {
    case 'darwin':
      return (await run('osascript', [...APPLESCRIPT.flatMap((line) => ['-e', line]), title, text], env)).ok
    case 'win32':
      return (
        await run('powershell', ['-NoProfile', '-Command', POWERSHELL], {
          ...env,
          HQ_TITLE: title,
          HQ_TEXT: text,
        })
      ).ok
    default:
      return (await run('notify-send', ['--', title, text], env)).ok
  }
}
